// What the C interface asks of the core of one instruction set. These functions may throw.
#pragma once

#include <mixwell/mixwell.h>

#include <exception>

namespace mixwell_compiled {

/// Thrown when the host's `cancelled` says so.
struct CancelledByHost : std::exception {};

struct Core {
  void (*summary)(const mixwell_draws*, const mixwell_execution*, mixwell_summary_row*);

  mixwell_diagnose_options (*default_diagnose_options)();
  const mixwell_diagnosis* (*diagnose)(const mixwell_draws*, const mixwell_diagnose_options*,
                                       const mixwell_execution*);
  void (*free_diagnosis)(const mixwell_diagnosis*);

  mixwell_monitor_options (*default_monitor_options)();
  mixwell_monitor* (*new_monitor)(ptrdiff_t, ptrdiff_t, const mixwell_monitor_options*,
                                  const mixwell_state*);
  void (*free_monitor)(mixwell_monitor*);
  void (*push)(mixwell_monitor*, ptrdiff_t, const mixwell_draws*,
               const mixwell_sampler_statistics*);
  const mixwell_monitor_result* (*check)(mixwell_monitor*, bool, const mixwell_execution*);
  void (*free_result)(const mixwell_monitor_result*);
  const mixwell_state* (*save)(mixwell_monitor*);
  void (*free_state)(const mixwell_state*);
};

// They are constants, so that no code of a core runs before it is chosen.
extern const Core core_baseline;
extern const Core core_v3;

}  // namespace mixwell_compiled

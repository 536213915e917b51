// The exported C functions: each chooses the core, and turns an exception into a code.
#include <cstdio>
#include <cstdlib>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>

#include "core.hpp"
#include "cpu.hpp"

namespace {

using namespace mixwell_compiled;

const Core& choose_core() {
#if defined(MIXWELL_HAS_V3)
  const char* cap = std::getenv("MIXWELL_ISA");
  if (cpu_has_v3() && !(cap && std::string_view(cap) == "baseline")) return core_v3;
#endif
  return core_baseline;
}

const Core& core() {
  static const Core& chosen = choose_core();
  return chosen;
}

// Of a fixed size, so that a lack of memory can be reported too.
thread_local char message[512];

mixwell_code failure(mixwell_code code, const char* cause) {
  std::snprintf(message, sizeof message, "%s", cause);
  return code;
}

template <class Action>
mixwell_code guarded(Action action) {
  try {
    action();
    return MIXWELL_OK;
  } catch (const CancelledByHost&) {
    return failure(MIXWELL_CANCELLED, "the call was cancelled");
  } catch (const std::invalid_argument& error) {
    return failure(MIXWELL_INVALID_ARGUMENT, error.what());
  } catch (const std::bad_alloc&) {
    return failure(MIXWELL_OUT_OF_MEMORY, "there is not enough memory");
  } catch (const std::length_error& error) {
    return failure(MIXWELL_OUT_OF_MEMORY, error.what());
  } catch (const std::exception& error) {
    return failure(MIXWELL_INTERNAL_ERROR, error.what());
  }
}

template <class T>
T* given(const char* name, T* pointer) {
  if (!pointer) throw std::invalid_argument(std::string(name).append(" must not be NULL"));
  return pointer;
}

/// Sets `*output` to what `make` gives, or to null.
template <class T, class Make>
mixwell_code produce(const char* name, T** output, Make make) {
  return guarded([&] {
    *given(name, output) = nullptr;
    *output = make();
  });
}

}  // namespace

const char* mixwell_version() { return MIXWELL_VERSION; }

int mixwell_abi_version() { return MIXWELL_ABI_VERSION; }

const char* mixwell_instruction_set() {
  return &core() == &core_baseline ? "baseline" : "x86-64-v3";
}

const char* mixwell_error_message() { return message; }

mixwell_code mixwell_summary(const mixwell_draws* draws, const mixwell_execution* execution,
                             mixwell_summary_row* rows) {
  return guarded([&] { core().summary(given("draws", draws), execution, given("rows", rows)); });
}

mixwell_diagnose_options mixwell_default_diagnose_options() {
  return core().default_diagnose_options();
}

mixwell_code mixwell_diagnose(const mixwell_draws* draws, const mixwell_diagnose_options* options,
                              const mixwell_execution* execution,
                              const mixwell_diagnosis** result) {
  const mixwell_diagnose_options defaults = mixwell_default_diagnose_options();
  return produce("result", result, [&] {
    return core().diagnose(given("draws", draws), options ? options : &defaults, execution);
  });
}

void mixwell_diagnosis_free(const mixwell_diagnosis* diagnosis) {
  core().free_diagnosis(diagnosis);
}

mixwell_monitor_options mixwell_default_monitor_options() {
  return core().default_monitor_options();
}

mixwell_code mixwell_monitor_new(ptrdiff_t chains, ptrdiff_t parameters,
                                 const mixwell_monitor_options* options, const mixwell_state* saved,
                                 mixwell_monitor** monitor) {
  const mixwell_monitor_options defaults = mixwell_default_monitor_options();
  return produce("monitor", monitor, [&] {
    return core().new_monitor(chains, parameters, options ? options : &defaults, saved);
  });
}

void mixwell_monitor_free(mixwell_monitor* monitor) { core().free_monitor(monitor); }

mixwell_code mixwell_monitor_push(mixwell_monitor* monitor, ptrdiff_t chain,
                                  const mixwell_draws* block,
                                  const mixwell_sampler_statistics* sampler) {
  return guarded(
      [&] { core().push(given("monitor", monitor), chain, given("block", block), sampler); });
}

mixwell_code mixwell_monitor_check(mixwell_monitor* monitor, int force,
                                   const mixwell_execution* execution,
                                   const mixwell_monitor_result** result) {
  return produce("result", result,
                 [&] { return core().check(given("monitor", monitor), force != 0, execution); });
}

void mixwell_monitor_result_free(const mixwell_monitor_result* result) {
  core().free_result(result);
}

mixwell_code mixwell_monitor_save(mixwell_monitor* monitor, const mixwell_state** state) {
  return produce("state", state, [&] { return core().save(given("monitor", monitor)); });
}

void mixwell_state_free(const mixwell_state* state) { core().free_state(state); }

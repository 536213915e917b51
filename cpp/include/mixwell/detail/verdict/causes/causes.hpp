// Which of the faults that a parameter shows is the cause of the others.
#pragma once

#include "constant.hpp"
#include "drift.hpp"
#include "duplicate_chains.hpp"
#include "frozen.hpp"
#include "heavy_tails.hpp"
#include "lagging.hpp"
#include "location.hpp"
#include "non_finite.hpp"
#include "scale.hpp"
#include "separate_modes.hpp"
#include "slow_mixing.hpp"
#include "warmup.hpp"

namespace mixwell::detail {

/// The first that sees something explains the parameter. To add a check, write a `Cause` in a file
/// beside this one, and list it before those that its fault would also set off.
inline constexpr Cause order_of_causes[] = {
    frozen, lagging, warmup, separate_modes, wandering, drift, location, scale, slow_mixing,
};

inline std::vector<Symptom> symptoms_of(const Subject& subject) {
  std::vector<Symptom> symptoms;
  const auto sees = [&](Cause cause) {
    std::optional<Symptom> found = cause(subject);
    if (found) symptoms.push_back(std::move(*found));
    return found.has_value();
  };
  if (sees(non_finite) || sees(constant) || !subject.evidence.usable) return symptoms;
  for (Cause cause : order_of_causes)
    if (sees(cause)) break;
  // Any fault but slowness can make tails look heavy.
  const bool faulty = !symptoms.empty() && !symptoms[0].more_draws;
  if (!faulty) sees(heavy_tails);
  sees(duplicate_chains);
  return symptoms;
}

}  // namespace mixwell::detail

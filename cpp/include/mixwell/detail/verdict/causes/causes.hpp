// Which of the faults that a parameter shows is the cause of the others.
#pragma once

#include "constant.hpp"
#include "copied.hpp"
#include "crowd_apart.hpp"
#include "drift.hpp"
#include "ensemble.hpp"
#include "frozen.hpp"
#include "groups_apart.hpp"
#include "heavy_tails.hpp"
#include "lagging.hpp"
#include "location.hpp"
#include "mode_switch.hpp"
#include "non_finite.hpp"
#include "runaway.hpp"
#include "scale.hpp"
#include "separate_modes.hpp"
#include "shape.hpp"
#include "slow_mixing.hpp"
#include "superchains.hpp"
#include "warmup.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

// The first cause that sees something explains the parameter. To add a check, write a `Cause` in a
// file beside this one, and list it before those that its fault would also set off.

inline constexpr Cause order_for_independent_chains[] = {
    runaway,   frozen, mode_switch, lagging,  crowd_apart, warmup, separate_modes,
    wandering, drift,  shape_alone, location, scale,       shape,  slow_mixing,
};
inline constexpr Cause order_for_walkers[] = {
    runaway, groups_apart,           lost_walker,    frozen,
    warmup,  far_too_short_ensemble, ensemble_drift, short_ensemble,
};
inline constexpr Cause order_for_superchains[] = {groups_apart, moving_together, too_few_chains};

inline std::span<const Cause> order_of_causes(Relation relation) {
  if (relation == Relation::walkers) return order_for_walkers;
  if (relation == Relation::superchains) return order_for_superchains;
  return order_for_independent_chains;
}

/// Faults that make no other, and so are sought whatever else is wrong.
inline void find_copies(const Subject& subject, std::vector<Symptom>& symptoms) {
  const std::vector<Copy> copies = exact_copies(subject.x);
  add_if_found(symptoms, copied(copies, true, subject));
  std::optional<Symptom> duplicates = copied(copies, false, subject);
  // The steps of walkers are made from each other.
  if (!duplicates && subject.standards.relation == Relation::independent)
    duplicates = duplicate_chains(subject);
  add_if_found(symptoms, std::move(duplicates));
}

inline std::vector<Symptom> symptoms_of(const Subject& subject) {
  std::vector<Symptom> symptoms;
  add_if_found(symptoms, non_finite(subject));
  add_if_found(symptoms, constant(subject));
  const Evidence& evidence = subject.evidence;
  if (!evidence.usable) return symptoms;
  for (Cause cause : order_of_causes(subject.standards.relation))
    if (symptoms.empty()) add_if_found(symptoms, cause(subject));
  for (Symptom& each : symptoms) {
    each.rhat = std::fmax(evidence.row.rhat, evidence.nested_rhat);
    each.slow = evidence.slow;
    each.wandering = evidence.wandering;
  }
  // Any real fault can make tails look heavy.
  if (symptoms.empty() || !symptoms[0].failed()) add_if_found(symptoms, heavy_tails(subject));
  find_copies(subject, symptoms);
  return symptoms;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Too few effective draws, with no fault to blame.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases too_slow_phrases{
    Kind::slow_mixing, "Slow mixing leaves too few effective draws of {p} to tell",
    "Run at least {n} more draws in each chain, or reparameterise."};
inline constexpr Phrases low_ess_phrases{Kind::slow_mixing, "The ESS of {p} is under the threshold",
                                         "About {n} more draws in each chain should clear it."};
inline constexpr Phrases high_rhat_phrases{
    Kind::rhat, "The R-hat of {p} is over the threshold, by no more than chance gives",
    "About {n} more draws in each chain should clear it."};

inline constexpr Phrases slow_spread_phrases{
    Kind::slow_mixing, "The R-hat of {p} is over the threshold, though the ESS is not under it",
    "Some slow change escapes the ESS, as in a funnel. About {n} more draws in each chain should "
    "clear it."};

/// The number of draws is worked out later, for the whole run.
inline Symptom needs_draws(const Phrases& phrases, Severity severity, const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  const double strength = phrases.kind == Kind::rhat ? evidence.row.rhat : 1 / evidence.least_ess();
  return {&phrases, severity, {}, strength, subject.ess_and_rhat()};
}

/// Chains that all wander have trends and gaps of their own making.
inline std::optional<Symptom> wandering(const Subject& subject) {
  if (!subject.evidence.wandering) return {};
  return needs_draws(too_slow_phrases, Severity::failed, subject);
}

inline std::optional<Symptom> slow_mixing(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  const Standards& standards = subject.standards;
  const bool too_few = evidence.tau > standards.slowest &&
                       evidence.least_ess() < standards.ess * tuned::failing_part_of_ess;
  const bool hopeless = evidence.least_ess() < standards.ess * tuned::hopeless_part_of_ess;
  if (too_few || hopeless || evidence.row.rhat > std::max(tuned::classical_rhat, standards.rhat))
    return needs_draws(too_slow_phrases, Severity::failed, subject);
  if (evidence.least_ess() < standards.ess)
    return needs_draws(low_ess_phrases, Severity::marginal, subject);
  if (evidence.row.rhat > std::max(tuned::largest_chance_rhat, standards.rhat))
    return needs_draws(slow_spread_phrases, Severity::marginal, subject);
  if (evidence.row.rhat > standards.rhat)
    return needs_draws(high_rhat_phrases, Severity::marginal, subject);
  return {};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

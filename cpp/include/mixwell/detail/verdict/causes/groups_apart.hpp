// Superchains, or whole ensembles, that disagree.
#pragma once

#include "separate_modes.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr const char* superchain_advice =
    "The chains still remember where they started. Warm up for longer; if the gap stays, look for "
    "a second mode.";
inline constexpr const char* ensemble_advice =
    "An ensemble can be stuck as a whole, and its own R-hat and ESS will not show it. Run longer; "
    "if the gap stays, use tempering.";
inline constexpr Phrases superchain_location_phrases{
    Kind::location, "The location of {p} differs between the superchains", superchain_advice};
inline constexpr Phrases superchain_scale_phrases{
    Kind::scale, "The scale of {p} differs between the superchains", superchain_advice};
inline constexpr Phrases ensemble_location_phrases{
    Kind::location, "The location of {p} differs between the ensembles", ensemble_advice};
inline constexpr Phrases ensemble_scale_phrases{
    Kind::scale, "The scale of {p} differs between the ensembles", ensemble_advice};
inline constexpr Phrases ensemble_modes_phrases{Kind::separate_modes,
                                                "The ensembles are in separate modes of {p}",
                                                separate_modes_phrases.advice};

inline std::optional<Symptom> groups_apart(const Subject& subject) {
  const std::optional<GroupDifference>& found = subject.evidence.group_difference;
  if (!found) return {};
  const ChainGroups& groups = subject.standards.groups;
  std::vector<Index> chains;
  for (Index g : found->groups) chains.insert(chains.end(), groups[g].begin(), groups[g].end());

  const Parameter& x = subject.x;
  std::vector<double> values;
  for (const std::vector<Index>& members : groups) {
    std::vector<double> draws;
    for (Index c : members) draws.insert(draws.end(), x.chain(c), x.chain(c) + x.draws());
    for (double& each : draws) each *= x.scale();
    values.push_back((found->of_spread ? std::sqrt(variance_of(draws)) : mean_of(draws)) /
                     x.scale());
  }
  const Range range = range_of(values.data(), std::ssize(values));
  const int count = digits_to_tell(range.low, range.high);

  const bool walkers = subject.standards.relation == Relation::walkers;
  const Phrases* phrases =
      found->of_spread ? (walkers ? &ensemble_scale_phrases : &superchain_scale_phrases)
                       : (walkers ? &ensemble_location_phrases : &superchain_location_phrases);
  if (walkers && !found->of_spread && subject.evidence.mixes_within &&
      chains_do_not_overlap(subject))
    phrases = &ensemble_modes_phrases;
  return Symptom{
      phrases, Severity::failed, sorted_and_distinct(chains), found->nested_rhat,
      concat(found->of_spread ? "their sds" : "their means", " run from ", digits(range.low, count),
             " to ", digits(range.high, count), " (nested R-hat ",
             found->of_spread ? "of the folded draws " : "",
             decimals(found->of_spread ? found->nested_rhat : subject.evidence.nested_rhat, 3),
             ")")};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

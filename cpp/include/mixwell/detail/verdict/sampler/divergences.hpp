// Divergent transitions: how many there are, and where.
#pragma once

#include "../evidence/gathering.hpp"
#include "transitions.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr const char* divergence_message = "There are divergences in {c}: {n}";
inline constexpr Phrases few_divergences_phrases{
    Kind::divergences, divergence_message,
    "So few rarely bias the estimates. A higher target acceptance rate should remove them."};
inline constexpr Phrases funnel_phrases{
    Kind::divergences, divergence_message,
    "The sampler cannot enter the narrow end of a funnel, so estimates are biased. Write the "
    "parameters that this one scales in non-centred form."};
inline constexpr Phrases gathered_divergences_phrases{
    Kind::divergences, divergence_message,
    "The sampler fails there, so estimates may be biased. Look in that region for an undeclared "
    "bound, a sharp bend or an overflow, and raise the target acceptance rate."};
inline constexpr Phrases scattered_divergences_phrases{
    Kind::divergences, divergence_message,
    "The step is too large, so estimates may be biased. Raise the target acceptance rate."};

/// The best place first, which is a small scale if one does nearly as well, then its near equals.
inline std::vector<Gathering> places_to_name(std::vector<Gathering> all) {
  if (all.empty()) return all;
  std::stable_sort(all.begin(), all.end(),
                   [](const Gathering& a, const Gathering& b) { return a.distance > b.distance; });
  const double best = all[0].distance;
  const auto scale = std::find_if(all.begin(), all.end(), std::mem_fn(&Gathering::small_scale));
  if (scale != all.end() && scale->distance >= tuned::small_scale_part * best)
    std::rotate(all.begin(), scale, scale + 1);
  constexpr std::size_t most = 3;
  std::size_t count = 1;
  while (count < std::min(all.size(), most) && all[count].distance >= tuned::named_part * best)
    ++count;
  all.erase(all.begin() + count, all.end());
  return all;
}

inline std::string region_in_words(const Gathering& place) {
  const int count = std::max(2, digits_to_tell(place.edge, place.median) - 1);
  const std::string region =
      place.side == Gathering::both_tails
          ? concat("more than ", digits(place.edge, 2), " from its median")
          : concat(place.side == Gathering::low ? "under " : "over ", digits(place.edge, count));
  return concat("They gather where {0} is ", region, ", a region with ",
                percent(place.share_of_divergences), " of them and ",
                percent(place.share_of_divergences - place.distance), " of all draws");
}

/// `troubled(p)` says whether parameter p has a symptom of its own.
inline Outcome check_divergences(const RunFacts& run, const std::vector<Gathering>& gatherings,
                                 const std::function<bool(Index)>& troubled) {
  const auto count = Transitions(run.options.sampler.divergent, run).count(flag_is_set);
  if (count.found == 0) return {count.recorded > 0};
  Symptom found{&scattered_divergences_phrases, Severity::failed, count.chains, count.share(),
                count.in_words()};
  const bool few = count.found == 1 || count.share() <= tuned::few_divergences;

  const std::vector<Gathering> places = places_to_name(gatherings);
  for (const Gathering& place : places) found.parameters.push_back(place.parameter);
  if (!places.empty()) {
    found.phrases = places[0].small_scale ? &funnel_phrases : &gathered_divergences_phrases;
    found.numbers += ". " + region_in_words(places[0]);
  } else if (count.found >= tuned::fewest_placed) {
    found.numbers += ". They are scattered, as far as any one parameter shows";
  }
  // A sampler that keeps out of a funnel seldom diverges, but its scale then mixes badly.
  const bool avoids_a_funnel = found.phrases == &funnel_phrases && troubled(places[0].parameter);
  if (few && !avoids_a_funnel) {
    found.phrases = &few_divergences_phrases;
    found.severity = Severity::marginal;
  }
  return {true, found};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

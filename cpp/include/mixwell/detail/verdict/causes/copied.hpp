// Draws that were written twice.
#pragma once

#include "../evidence/copies.hpp"
#include "duplicate_chains.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases replayed_phrases{
    Kind::replayed, "Draws of {p} are replayed in {c}",
    "The sampler seems to have restarted from an old checkpoint, or with its old seed. Cut the "
    "repeated draws; until then the ESS looks better than it is."};

/// Those copies that lie within one chain, or else those that do not.
inline std::optional<Symptom> copied(const std::vector<Copy>& copies, bool within_a_chain,
                                     const Subject& subject) {
  const Index n = subject.x.draws();
  std::vector<Index> chains;
  Copy longest{};
  for (const Copy& each : copies) {
    if ((each.original / n == each.copy / n) != within_a_chain) continue;
    chains.insert(chains.end(), {each.original / n, each.copy / n});
    if (each.draws > longest.draws) longest = each;
  }
  if (chains.empty()) return {};
  const auto place = [&](Index position, bool with_chain) {
    const Places& places = subject.places();
    return places.draw(position / n, position % n) +
           (with_chain ? " of " + places.chain(position / n) : "");
  };
  return Symptom{within_a_chain ? &replayed_phrases : &duplicate_phrases, Severity::failed,
                 sorted_and_distinct(chains), double(longest.draws),
                 concat("the ", grouped(longest.draws), " draws from ", place(longest.copy, true),
                        " repeat those from ", place(longest.original, !within_a_chain))};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

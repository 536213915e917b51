// A chain that stays at one value.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases frozen_phrases{
    Kind::frozen, "There is a frozen stretch of {p} in {c}",
    "The sampler rejects every move there. Use a smaller step or reparameterise; do not just drop "
    "the stretch."};

inline std::optional<Symptom> frozen(const Subject& subject) {
  const Parameter& x = subject.x;
  const Evidence& evidence = subject.evidence;
  const bool none_moves = evidence.row.flags & flag::stuck &&
                          count_repeats(x.values(), x.size()) >= x.size() - x.chains();
  if (none_moves)
    return Symptom{&frozen_phrases, Severity::failed, indices_below(x.chains()), double(x.draws()),
                   "every chain stays at its first value"};

  if (evidence.frozen.empty()) return {};
  const auto [length, c, start] = evidence.frozen[0];
  if (start == 0 && evidence.transient.is_warmup()) return {};  // it waits at a far start
  std::vector<Index> chains;
  for (const Stretch& stretch : evidence.frozen) chains.push_back(stretch.chain);
  return Symptom{&frozen_phrases, Severity::failed, sorted_and_distinct(chains), double(length),
                 concat(subject.places().chain(c), " stays at ", digits(x.chain(c)[start]), " for ",
                        grouped(length), " draws from ", subject.places().draw(c, start))};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

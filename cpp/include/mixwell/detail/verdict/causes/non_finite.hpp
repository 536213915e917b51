// Draws that are NaN or infinite.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases non_finite_phrases{
    Kind::non_finite, "There are NaN or infinite draws of {p} in {c}",
    "Look for overflow or a division by zero in the model, or leave these out with exclude."};

inline std::optional<Symptom> non_finite(const Subject& subject) {
  if (!(subject.evidence.row.flags & flag::non_finite)) return {};
  const Parameter& x = subject.x;
  const Index n = x.draws();
  std::vector<Index> chains;
  Index count = 0, first = -1;
  for (Index i = 0; i < x.size(); ++i) {
    if (std::isfinite(x.values()[i])) continue;
    if (count++ == 0) first = i;
    if (chains.empty() || chains.back() != i / n) chains.push_back(i / n);
  }
  const Places& places = subject.places();
  return Symptom{&non_finite_phrases, Severity::failed, chains, double(count),
                 concat(grouped(count), " of ", grouped(x.size()), ", the first at ",
                        places.draw(first / n, first % n), " of ", places.chain(first / n))};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

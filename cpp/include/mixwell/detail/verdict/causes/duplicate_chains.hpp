// Chains that share their random numbers.
#pragma once

#include "../evidence/steps.hpp"
#include "subject.hpp"

namespace mixwell::detail {

inline constexpr Phrases duplicate_phrases{
    Kind::duplicate_chains, "The draws of {p} are duplicated in {c}",
    "Give each chain its own seed, and check that no file was copied. Until then R-hat and ESS "
    "look better than they are."};

/// Of many chains, each is compared with those whose last draws are nearest to its own.
inline std::optional<Symptom> duplicate_chains(const Subject& subject) {
  const Parameter& x = subject.x;
  const Index m = x.chains();
  const Index reach = m <= tuned::chains_compared_in_all_pairs ? m : tuned::nearest_chains_compared;
  std::vector<std::pair<double, Index>> by_end;
  for (Index c = 0; c < m; ++c) by_end.emplace_back(x.chain(c)[x.draws() - 1], c);
  std::sort(by_end.begin(), by_end.end());
  const Steps steps(x);
  const double needed = subject.standards.budget.needed(share::duplicates, square(double(m)) / 2);
  std::vector<Index> chains;
  double strongest = 0;
  for (Index i = 0; i < m; ++i) {
    if (m > tuned::nearest_chains_compared) x.poll()();
    for (Index j = i + 1; j < std::min(m, i + 1 + reach); ++j) {
      const double r = steps.likeness(by_end[i].second, by_end[j].second, needed);
      if (r > 0) chains.insert(chains.end(), {by_end[i].second, by_end[j].second});
      strongest = std::max(strongest, r);
    }
  }
  if (chains.empty()) return {};
  return Symptom{&duplicate_phrases, Severity::failed, sorted_and_distinct(chains), strongest,
                 "the directions of their steps have a correlation of " + decimals(strongest, 2)};
}

}  // namespace mixwell::detail

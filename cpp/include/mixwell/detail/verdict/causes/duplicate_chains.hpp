// Chains that share their random numbers.
#pragma once

#include "../evidence/steps.hpp"
#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases duplicate_phrases{
    Kind::duplicate_chains, "The draws of {p} are duplicated in {c}",
    "Give each chain its own seed, and check that no file was copied. Until then R-hat and ESS "
    "look better than they are."};

/// A chain that takes the steps of another some draws later, as with one seed and unequal warm-ups.
inline std::optional<Symptom> delayed_steps(const Steps& steps, const Subject& subject) {
  const Parameter& x = subject.x;
  const Index m = x.chains(), n = x.draws();
  if (m > tuned::searched_chains) return {};
  const double needed = subject.standards.budget.needed(share::duplicates, double(m * m * n));
  for (Index a = 0; a < m; ++a) {
    for (Index b = 0; b < m; ++b) {
      x.poll()();
      const Index delay = a == b ? 0 : steps.likeliest_delay(a, b);
      const double r =
          delay ? Steps({x.chain(a) + delay, x.chain(b)}, n - delay).likeness(0, 1, needed) : 0;
      if (r == 0) continue;
      return Symptom{&duplicate_phrases, Severity::failed, sorted_and_distinct({a, b}), r,
                     concat(subject.places().chain(a), " takes the steps of ",
                            subject.places().chain(b), " with a delay of ", counted(delay, "draw"),
                            " (their directions have a correlation of ", decimals(r, 2), ")")};
    }
  }
  return {};
}

/// Of many chains, each is compared with those whose last draws are nearest to its own.
inline std::optional<Symptom> duplicate_chains(const Subject& subject) {
  const Parameter& x = subject.x;
  const Index m = x.chains();
  const Index reach = m <= tuned::chains_compared_in_all_pairs ? m : tuned::nearest_chains_compared;
  std::vector<std::pair<double, Index>> by_end;
  for (Index c = 0; c < m; ++c) by_end.emplace_back(x.chain(c)[x.draws() - 1], c);
  std::sort(by_end.begin(), by_end.end());
  std::vector<const double*> starts;
  for (Index c = 0; c < m; ++c) starts.push_back(x.chain(c));
  const Steps steps(starts, x.draws());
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
  if (chains.empty()) return subject.thorough ? delayed_steps(steps, subject) : std::nullopt;
  return Symptom{&duplicate_phrases, Severity::failed, sorted_and_distinct(chains), strongest,
                 "the directions of their steps have a correlation of " + decimals(strongest, 2)};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

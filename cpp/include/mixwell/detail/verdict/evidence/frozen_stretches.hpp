// Stretches in which a chain does not move.
#pragma once

#include "../../parameter/parameter.hpp"
#include "../contrast.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct Stretch {
  Index length, chain, start;
};

/// Runs of equal draws that are far longer than the parameter's other runs, the longest first.
/// Rejections and discrete values give runs with a geometric tail, in which i times the gap between
/// the i-th longest and the next are independent exponentials.
inline std::vector<Stretch> frozen_stretches(Parameter& x, const Budget& budget) {
  constexpr Index compared = tuned::runs_compared;
  const Index n = x.draws(), least = std::min(tuned::shortest_frozen, n);
  if (count_repeats(x.values(), x.size()) < least - 1) return {};
  // The runs of a value that most draws have are compared only with each other.
  const double common = x.sorted().values[x.size() / 2];
  const auto [from, to] = std::equal_range(x.sorted().values, x.sorted().values + x.size(), common);
  const bool dominated = double(to - from) > tuned::dominant_share * double(x.size());
  if (double(to - from) > (1 - tuned::rare_share) * double(x.size())) return {};
  std::vector<Stretch> runs;
  Index count = 0, longest = 0;
  for (Index c = 0; c < x.chains(); ++c) {
    x.poll()();
    const double* chain = x.chain(c);
    for (Index start = 0, t = 1; t <= n; ++t) {
      if (t < n && chain[t] == chain[start]) continue;
      if (!dominated || chain[start] == common) {
        if (t - start > 1) runs.push_back({t - start, c, start});
        longest = std::max(longest, t - start);
        ++count;
      }
      start = t;
    }
  }
  if (longest < least) return {};
  const Index suspects = std::max<Index>(8, 2 * x.chains()),
              kept = std::min(count, suspects + compared + 1);
  runs.resize(std::max(std::ssize(runs), kept), {1, 0, 0});
  std::partial_sort(
      runs.begin(), runs.begin() + kept, runs.end(), [](const Stretch& a, const Stretch& b) {
        return std::tie(b.length, a.chain, a.start) < std::tie(a.length, b.chain, b.start);
      });
  const auto gap = [&](Index i) { return double((i + 1) * (runs[i].length - runs[i + 1].length)); };
  for (Index i = std::min(suspects, kept - 2) - 1; i >= 0; --i) {
    const Index others = std::min(compared, kept - 2 - i);
    double total = double(others) / 2;  // whole numbers hide gaps below 1
    for (Index j = i + 1; j <= i + others; ++j) total += gap(j);
    const double found = double(others) * std::log1p(gap(i) / (tuned::run_length_margin * total));
    if (runs[i].length >= least && runs[i].length > 2 * runs[i + 1].length &&
        found > budget.needed(share::frozen / 2, square(double(i + 1)))) {
      runs.resize(i + 1);
      return runs;
    }
  }
  return {};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Chains that repeat themselves, or each other.
#pragma once

#include "evidence.hpp"
#include "symptom.hpp"

namespace mixwell::detail {

struct Stretch {
  Index length, chain, start;
};

/// Runs of equal draws that are far longer than the parameter's other runs, the longest first.
/// Rejections and discrete values give runs with a geometric tail, in which i times the gap between
/// the i-th longest and the next are independent exponentials. Their mean gets a margin of a half.
inline std::vector<Stretch> frozen_stretches(Parameter& x, const Budget& budget) {
  constexpr Index shortest = 20, compared = 40;
  const Index n = x.draws(), least = std::min(shortest, n);
  if (count_repeats(x.values(), x.size()) < least - 1) return {};
  // The runs of a value that most draws have are compared only with each other.
  const double common = x.sorted().values[x.size() / 2];
  const auto [from, to] = std::equal_range(x.sorted().values, x.sorted().values + x.size(), common);
  const bool dominated = 4 * (to - from) > 3 * x.size();
  std::vector<Stretch> runs;
  Index count = 0, longest = 0;
  for (Index c = 0; c < x.chains(); ++c) {
    x.poll()();
    const double* chain = x.chain(c);
    for (Index start = 0, t = 1; t <= n; ++t) {
      if (t < n && chain[t] == chain[start]) continue;
      if (!dominated || chain[start] == common) {
        if (t - start > 1) runs.push_back({t - start, c, start});
        longest = std::max(longest, t - start), ++count;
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
    const double found = double(others) * std::log1p(gap(i) / (1.5 * total));
    if (runs[i].length >= least && runs[i].length > 2 * runs[i + 1].length &&
        found > budget.needed(share::frozen / 2, square(double(i + 1)))) {
      runs.resize(i + 1);
      return runs;
    }
  }
  return {};
}

/// Whether each step of each chain goes up. Independent chains agree in that only by chance,
/// whatever their locations; chains that share their random numbers agree far more.
class Steps {
 public:
  explicit Steps(const Parameter& x)
      : steps_(x.draws() - 1),
        words_(ceil_div(steps_, 64)),
        bits_(x.chains() * words_),
        ups_(x.chains()) {
    for (Index c = 0; c < x.chains(); ++c) {
      for (Index w = 0; w < words_; ++w) {
        const double* at = x.chain(c) + 64 * w;
        bits_[c * words_ + w] = greater_bits(at + 1, at, std::min<Index>(64, steps_ - 64 * w));
        ups_[c] += popcount(bits_[c * words_ + w]);
      }
    }
  }

  /// The correlation of two chains' steps, if it is above 0.2 and beyond chance; else 0.
  double likeness(Index a, Index b, double needed) const {
    Index together = 0;
    for (Index w = 0; w < words_; ++w)
      together += popcount(bits_[a * words_ + w] & bits_[b * words_ + w]);
    const double n = double(steps_), both = double(together), u = double(ups_[a]),
                 v = double(ups_[b]);
    const double r = (n * both - u * v) / std::sqrt(u * (n - u) * v * (n - v));
    if (!(r > 0.2)) return 0;
    // The likelihood ratio of the 2 x 2 table, over Bartlett's factor for autocorrelation.
    const auto term = [](double count) { return count > 0 ? count * std::log(count) : 0; };
    const double ratio = term(both) + term(u - both) + term(v - both) + term(n - u - v + both) +
                         term(n) - term(u) - term(n - u) - term(v) - term(n - v);
    double factor = 1;
    for (Index lag = 1; lag < std::min<Index>(steps_ / 4, 200) && ratio > needed * factor; ++lag)
      factor += 2 * autocorrelation(a, lag) * autocorrelation(b, lag);
    return ratio > needed * std::max(factor, 1.0) ? r : 0;
  }

 private:
  double autocorrelation(Index c, Index lag) const {
    const std::uint64_t* bits = bits_.data() + c * words_;
    const auto word = [&](Index w) { return w < words_ ? bits[w] : 0; };
    Index both = 0;
    for (Index w = 0, skip = lag / 64, shift = lag % 64; w < words_; ++w)
      both +=
          popcount(bits[w] & (word(w + skip) >> shift | word(w + skip + 1) << 1 << (63 - shift)));
    const double p = double(ups_[c]) / double(steps_);
    return (double(both) / double(steps_ - lag) - p * p) / (p * (1 - p));
  }

  Index steps_, words_;
  std::vector<std::uint64_t> bits_;
  std::vector<Index> ups_;
};

/// Of more than 64 chains, each is compared with those whose last draws are nearest to its own.
inline std::optional<Symptom> duplicate_chains(const Parameter& x, const Budget& budget) {
  const Index m = x.chains(), reach = m <= 64 ? m : 8;
  std::vector<std::pair<double, Index>> by_end;
  for (Index c = 0; c < m; ++c) by_end.emplace_back(x.chain(c)[x.draws() - 1], c);
  std::sort(by_end.begin(), by_end.end());
  const Steps steps(x);
  const double needed = budget.needed(share::duplicates, double(m) * double(m) / 2);
  std::vector<Index> chains;
  double strongest = 0;
  for (Index i = 0; i < m; ++i) {
    if (m > 8) x.poll()();
    for (Index j = i + 1; j < std::min(m, i + 1 + reach); ++j) {
      const double r = steps.likeness(by_end[i].second, by_end[j].second, needed);
      if (r > 0) chains.insert(chains.end(), {by_end[i].second, by_end[j].second});
      strongest = std::max(strongest, r);
    }
  }
  if (chains.empty()) return {};
  std::sort(chains.begin(), chains.end());
  chains.erase(std::unique(chains.begin(), chains.end()), chains.end());
  return symptom(
      Kind::duplicate_chains, chains, strongest,
      concat("the directions of their steps have a correlation of ", decimals(strongest, 2)));
}

}  // namespace mixwell::detail

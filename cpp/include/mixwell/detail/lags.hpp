// Autocovariances on demand: by dot products while they are few, then by transform.
#pragma once

#include "spectrum.hpp"

namespace mixwell::detail {

inline constexpr Index lag_groups = lanes == 2 ? 4 : 2;
inline constexpr Index lag_block = lag_groups * lanes;

/// Sets out[k] to the sum of x[t] x[t + first + k] over all segments, for k < lag_block.
/// Each unaligned load is multiplied by several earlier vectors, held in registers, so that the
/// loop is bound by arithmetic. Reads past a segment's end find zeros.
inline void direct_products(const Series& series, Index first, double* out) {
  Vec sums[lag_groups][lanes] = {};
  for (Index j = 0; j < series.count(); ++j) {
    const double* x = series.segment(j);
    Vec earlier[lag_groups] = {};
    for (Index t = 0; t < series.length() - first; t += lanes) {
      for (Index g = lag_groups - 1; g > 0; --g) earlier[g] = earlier[g - 1];
      earlier[0] = load(x + t);
#pragma GCC unroll 8
      for (Index k = 0; k < lanes; ++k) {
        const Vec later = load(x + t + first + k);
#pragma GCC unroll 4
        for (Index g = 0; g < lag_groups; ++g) sums[g][k] += earlier[g] * later;
      }
    }
  }
#pragma GCC unroll 16
  for (Index k = 0; k < lag_block; ++k) out[k] = sum_lanes(sums[k / lanes][k % lanes]);
}

/// Whether computing lags directly from `known` to `wanted` costs more than a transform, which
/// costs about as much as `break_even` full-length lags. Once the direct lags have cost that much
/// it is always true, which bounds the whole by O(n log n).
inline bool transform_is_cheaper(Index length, Index known, Index wanted, Index break_even) {
  const auto cost = [&](Index lags) {
    return double(lags) * (1 - 0.5 * double(lags) / double(length));
  };
  return cost(wanted) - cost(known) > double(break_even) || cost(known) > double(break_even);
}

/// The autocovariances of a series, with divisor n, averaged over its segments.
class Lags {
 public:
  /// `series` must stay unchanged while its lags are read.
  Lags& assign(const Series& series, const Poll& poll) {
    series_ = &series;
    poll_ = poll;
    values_.clear();
    transformed_ = false;
    return *this;
  }

  const ChainMoments& moments() const { return series_->moments(); }
  Index known() const { return std::ssize(values_); }
  double operator[](Index lag) const { return values_[lag]; }

  /// Makes at least one more lag known. `expected` guesses how many will be read in all; it
  /// chooses the method, and changes the values only by rounding.
  void extend(Index expected) {
    const Index n = series_->length(), from = known();
    if (transformed_ || transform_is_cheaper(n, from, std::min(expected, n), break_even)) {
      const Index reach = Index(std::bit_ceil(std::size_t(2 * std::max(expected, 2 * from))));
      transform(transformed_ ? n : std::min(n, reach));
      return;
    }
    if (n * series_->count() > 1 << 18) poll_();
    values_.resize(from + lag_block);
    direct_products(*series_, from, values_.data() + from);
    normalise(from);
  }

  /// Makes the first `count` lags known; `count` is at most the length.
  Lags& compute(Index count) {
    while (known() < count) extend(count);
    return *this;
  }

  /// Computes the first `count` lags by transform.
  void transform(Index count) {
    values_.resize(count);
    transform_.products(*series_, count, values_.data(), poll_);
    normalise(0);
    transformed_ = true;
  }

 private:
  static constexpr Index break_even = 200;

  void normalise(Index from) {
    const double weight = 1 / double(series_->count() * series_->length());
    for (Index k = from; k < known(); ++k) values_[k] *= weight;
  }

  const Series* series_ = nullptr;
  Poll poll_;
  std::vector<double> values_;
  LagTransform transform_;
  bool transformed_ = false;
};

}  // namespace mixwell::detail

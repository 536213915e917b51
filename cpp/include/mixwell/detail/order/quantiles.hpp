// Quantiles of draws, sorted or not.
#pragma once

#include "../support/special.hpp"
#include "sort.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The two order statistics (from 0) around a quantile of type 7, and the upper one's weight.
struct QuantilePosition {
  Index below, above;
  double weight;

  QuantilePosition(Index size, double prob) {
    const double position = 1 + rounded(double(size - 1) * prob);
    below = Index(position) - 1;
    weight = position - std::floor(position);
    above = below + (weight > 0);
  }

  double between(double low, double high) const {
    if (low == high) return low;
    if (weight == 0.5) return std::midpoint(low, high);
    return std::clamp(rounded((1 - weight) * low) + rounded(weight * high), low, high);
  }
};

inline double quantile(const Order& order, double prob) {
  const QuantilePosition at(order.size, prob);
  return at.between(order.values[at.below], order.values[at.above]);
}

/// The quantile of values in no order, with room for n more at `scratch`. A sample suggests a bound
/// above the quantile. If enough values lie below it, the search is among those alone.
inline double select_quantile(const double* x, Index n, double prob, double* scratch) {
  const QuantilePosition at(n, prob);
  Index count = 0;
  if (constexpr Index sampled = 64; n >= 4 * sampled && prob < 0.4) {
    for (Index k = 0; k < sampled; ++k) scratch[k] = x[k * n / sampled];
    double* bound = scratch + Index(prob * sampled + 2 * std::sqrt(prob * sampled) + 1);
    std::nth_element(scratch, bound, scratch + sampled);
    const double limit = *bound;
    for (Index i = 0; i < n; ++i) {
      scratch[count] = x[i];
      count += x[i] <= limit;
    }
  }
  if (count <= at.above) std::copy_n(x, count = n, scratch);
  std::nth_element(scratch, scratch + at.below, scratch + count);
  const double low = scratch[at.below];
  if (at.above == at.below) return low;
  return at.between(low, *std::min_element(scratch + at.above, scratch + count));
}

/// How many values are at most the quantile; or below it, if that would be all of them.
inline Index count_to_quantile(const Order& order, double prob) {
  const double q = quantile(order, prob), *begin = order.values, *end = begin + order.size;
  return (q < end[-1] ? std::upper_bound(begin, end, q) : std::lower_bound(begin, end, q)) - begin;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

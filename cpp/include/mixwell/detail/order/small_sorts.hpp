// Sorts of a few values, which carry their positions along.
#pragma once

#include <algorithm>

#include "../support/simd.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Index most_counted = 64;

/// Sorts up to `most_counted` values by counting the smaller ones, which mispredicts no branch.
inline void sort_by_counting(const double* x, Index n, double* values, std::uint32_t* index) {
  constexpr Index step = 4 * lanes;
  double padded[most_counted] = {};
  std::copy_n(x, n, padded);
  std::uint8_t taken[most_counted] = {};
  for (Index first = 0; first < n; first += step) {
    Vec own[4];
    decltype(Vec{} < Vec{}) smaller[4] = {};
    for (Index k = 0; k < 4; ++k) own[k] = load(padded + first + k * lanes);
    for (Index j = 0; j < n; ++j)
      for (Index k = 0; k < 4; ++k) smaller[k] -= x[j] < own[k];
    std::int64_t counts[step];
    std::memcpy(counts, smaller, sizeof counts);
    for (Index i = first; i < std::min(n, first + step); ++i) {
      const Index at = counts[i - first] + taken[counts[i - first]]++;
      values[at] = x[i];
      index[at] = std::uint32_t(i);
    }
  }
}

inline std::vector<double> in_order(const std::vector<double>& x) {
  std::vector<double> values = x;
  std::uint32_t unused[most_counted];
  if (std::ssize(x) <= most_counted)
    sort_by_counting(x.data(), std::ssize(x), values.data(), unused);
  else
    std::sort(values.begin(), values.end());
  return values;
}

inline void insertion_sort(double* values, std::uint32_t* index, Index n) {
  for (Index i = 1; i < n; ++i) {
    for (Index j = i; j > 0 && values[j] < values[j - 1]; --j) {
      std::swap(values[j], values[j - 1]);
      std::swap(index[j], index[j - 1]);
    }
  }
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Sorts a parameter's draws and records where each came from.
//
// The bulk of the work is done on short integer keys. A key never decreases as the value grows, so
// sorting by it leaves only values that share a key out of order, and those are then sorted among
// themselves. The result is exact whatever the key; a good key only makes the second step rare.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "word_sort.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Values in ascending order: `values[i]` was at position `index[i]`.
struct Order {
  const double* values = nullptr;
  const std::uint32_t* index = nullptr;
  Index size = 0;
};

/// Linear around the densest part of the draws and logarithmic away from it, which spreads normal,
/// heavy-tailed and very skewed draws alike. The logarithm is the double's own bit pattern.
class SortKey {
 public:
  SortKey(const double* x, Index n, Range range, int bits) {
    std::array<double, 16> sample;
    for (Index k = 0; k < 15; ++k) sample[k] = x[(2 * k + 1) * n / 30];
    sample[15] = range.low;
    std::sort(sample.begin(), sample.end());
    centre_ = range.low;
    width_ = std::min(range.high - range.low, std::numeric_limits<double>::max());
    for (Index k = 1; k < 16; ++k) {
      const double gap = sample[k] - sample[k - 1];
      if (gap > 0 && gap < width_) centre_ = sample[k - 1], width_ = gap;
    }
    lowest_ = unscaled(range.low);
    shift_ = std::max(0, int(std::bit_width(unscaled(range.high) - lowest_)) - bits);
  }

  std::uint64_t operator()(double x) const { return (unscaled(x) - lowest_) >> shift_; }

 private:
  /// sign(d) (bits(|d| + width) - bits(width)) for d = x - centre, in two's complement.
  std::uint64_t unscaled(double x) const {
    const double d = x - centre_;
    const std::uint64_t negative = 0 - (std::bit_cast<std::uint64_t>(d) >> 63);
    const std::uint64_t size =
        std::bit_cast<std::uint64_t>(std::abs(d) + width_) - std::bit_cast<std::uint64_t>(width_);
    return (size ^ negative) - negative;
  }

  double centre_, width_;
  std::uint64_t lowest_;
  int shift_;
};

class Sorter {
 public:
  /// `x` is finite, with the given range. The result is valid until the next call.
  Order sort(const double* x, Index n, Range range, const Poll& poll) {
    values_.reserve(n + 8);  // with room for prefetching
    index_.reserve(n + 16);
    if (n <= smallest_keyed || depth_ == deepest || range.low == range.high)
      compare_sort(x, n);
    else if (n <= WordSorter::most)
      keyed_sort(x, n, range, poll);
    else
      partition_sort(x, n, range, poll);
    return {values_.data(), index_.data(), n};
  }

 private:
  static constexpr Index smallest_keyed = 48;
  static constexpr int deepest = 6;

  void compare_sort(const double* x, Index n) {
    std::uint32_t* index = index_.data();
    std::iota(index, index + n, 0u);
    if (!std::is_sorted(x, x + n))
      std::sort(index, index + n, [x](std::uint32_t a, std::uint32_t b) { return x[a] < x[b]; });
    for (Index i = 0; i < n; ++i) values_.data()[i] = x[index[i]];
  }

  /// A word holds a key in its high bits and a position in the rest.
  void keyed_sort(const double* x, Index n, Range range, const Poll& poll) {
    const int index_bits = WordSorter::index_bits(n);
    const SortKey key(x, n, range, 32 - index_bits);
    std::uint32_t* unsorted = words_.reserve(n);
    for (int i = 0; i < n; ++i) unsorted[i] = std::uint32_t(key(x[i])) << index_bits | i;
    const std::uint32_t* words = words_.sort(n);

    double* values = values_.data();
    std::uint32_t *index = index_.data(), mask = (1u << index_bits) - 1;
    for (Index i = 0; i < n; ++i) index[i] = words[i] & mask;
    Index filled = 0;
    for (; filled + lanes <= n; filled += lanes) store(values + filled, load_at(x, index + filled));
    for (; filled < n; ++filled) values[filled] = x[index[filled]];

    const auto descends = [](auto a, auto b) { return a > b; };
    for (Index i = 1; (i = find_adjacent(values, i, n, descends)) < n;) {
      const std::uint32_t shared = words[i] >> index_bits;
      Index begin = i, end = i;
      while (begin > 0 && words[begin - 1] >> index_bits == shared) --begin;
      while (end < n && words[end] >> index_bits == shared) ++end;
      sort_run(values + begin, index + begin, end - begin, poll);
      i = end;
    }
  }

  /// Deals the values into runs of neighbouring keys that fit in the cache, and sorts each run.
  void partition_sort(const double* x, Index n, Range range, const Poll& poll) {
    constexpr Index run_size = 4096;
    const int bits = std::min(22, int(std::bit_width(std::size_t(n / 32))));
    const SortKey key(x, n, range, bits);
    std::uint32_t* keys = keys_.reserve(n);
    std::vector<std::uint32_t> bins(Index(1) << bits), next{0};
    in_pieces(n, poll, [=, counts = bins.data()](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) keys[i] = std::uint32_t(key(x[i]));
      for (Index i = begin; i < end; ++i) ++counts[keys[i]];
    });
    std::uint32_t total = 0;
    for (std::uint32_t& bin : bins) {  // from its count to its run
      if (total > next.back() && total + bin > next.back() + run_size) next.push_back(total);
      total += std::exchange(bin, std::uint32_t(next.size() - 1));
    }
    double* values = values_.data();
    std::uint32_t* index = index_.data();
    const bool beyond_cache = n > 1 << 17;
    in_pieces(n, poll, [=, run = bins.data(), next = next.data()](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) keys[i] = run[keys[i]];
      for (Index i = begin; i < end; ++i) {
        const std::uint32_t at = next[keys[i]]++;
        values[at] = x[i], index[at] = std::uint32_t(i);
        if (beyond_cache) {
          MIXWELL_PREFETCH_TO_WRITE(values + at + 8);
          MIXWELL_PREFETCH_TO_WRITE(index + at + 16);
        }
      }
    });
    Index begin = 0;
    for (Index end : next) {
      if (begin >> 17 != end >> 17) poll();
      sort_run(values + begin, index + begin, end - begin, poll);
      begin = end;
    }
  }

  /// Sorts values that shared a key: by insertion if few, else with a key of their own.
  void sort_run(double* values, std::uint32_t* index, Index n, const Poll& poll) {
    if (n <= smallest_keyed) {
      for (Index i = 1; i < n; ++i) {
        for (Index j = i; j > 0 && values[j] < values[j - 1]; --j) {
          std::swap(values[j], values[j - 1]);
          std::swap(index[j], index[j - 1]);
        }
      }
      return;
    }
    const Range range = range_of(values, n);
    if (range.low == range.high) return;
    if (!inner_) {
      inner_ = std::make_unique<Sorter>();
      inner_->depth_ = depth_ + 1;
    }
    const Order run = inner_->sort(values, n, range, poll);
    std::uint32_t* before = keys_.reserve(n);
    std::copy_n(index, n, before);
    std::copy_n(run.values, n, values);
    for (Index i = 0; i < n; ++i) index[i] = before[run.index[i]];
  }

  Buffer<double> values_;
  Buffer<std::uint32_t> index_, keys_;
  WordSorter words_;
  std::unique_ptr<Sorter> inner_;
  int depth_ = 0;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

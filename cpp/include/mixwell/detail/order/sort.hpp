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

/// Linear around the densest part of the draws and logarithmic away from it, which spreads normal,
/// heavy-tailed and very skewed draws alike. The logarithm is the double's own bit pattern.
class SortKey {
 public:
  SortKey(const double* x, Index n, Range range, int bits) {
    double picked[16], sample[16];
    std::uint32_t unused[16];
    for (Index k = 0; k < 15; ++k) picked[k] = x[(2 * k + 1) * n / 30];
    picked[15] = range.low;
    sort_by_counting(picked, 16, sample, unused);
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
    if (n <= most_counted)
      sort_by_counting(x, n, values_.data(), index_.data());
    else if (depth_ == deepest || range.low == range.high)
      compare_sort(x, n);
    else if (n <= WordSorter::most)
      keyed_sort(x, n, range, poll);
    else
      partition_sort(x, n, range, poll);
    return {values_.data(), index_.data(), n};
  }

 private:
  static constexpr Index most_inserted = 8;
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
      sort_run(values + begin, index + begin, end - begin, 0, poll);
      i = end;
    }
  }

  /// Deals the values into runs of neighbouring keys that fit in the cache, and sorts each run.
  void partition_sort(const double* x, Index n, Range range, const Poll& poll) {
    constexpr Index run_size = 4096;
    const int bits = std::min(16, int(std::bit_width(std::size_t(n / 32))));
    const SortKey key(x, n, range, bits);
    std::uint16_t* keys = keys_.reserve(n);
    // Each thread deals one part of the values, and the result is as if one had dealt them all.
    const Index parts = poll.threads;
    const Index part = ceil_div(n, parts);
    const Index bins = Index(1) << bits;
    const auto each_part = [&](auto step) {
      share_out(parts, poll, [&](Index k, Index, const Poll& own) {
        const Index first = std::min(n, k * part);
        in_pieces(std::min(part, n - first), own,
                  [&](Index begin, Index end) { step(k, first + begin, first + end); });
      });
    };
    std::vector<std::uint32_t> counts(parts * bins);
    each_part([&, key](Index k, Index begin, Index end) {
      std::uint32_t* own = &counts[k * bins];
      for (Index i = begin; i < end; ++i) keys[i] = std::uint16_t(key(x[i]));
      for (Index i = begin; i < end; ++i) ++own[keys[i]];
    });

    std::vector<std::uint16_t> run_of(bins);
    std::vector<Index> starts{0};
    Index total = 0;
    for (Index bin = 0; bin < bins; ++bin) {
      Index count = 0;
      for (Index k = 0; k < parts; ++k) count += counts[k * bins + bin];
      if (count > 0 && total > starts.back() && total + count > starts.back() + run_size)
        starts.push_back(total);
      run_of[bin] = std::uint16_t(starts.size() - 1);
      total += count;
    }
    const Index runs = std::ssize(starts);
    const Index pitch = runs + 16;  // so that no two threads write to one cache line
    std::vector<std::uint32_t> next(parts * pitch);
    std::copy(starts.begin(), starts.end(), next.begin());
    for (Index k = 1; k < parts; ++k) {
      std::copy_n(&next[(k - 1) * pitch], runs, &next[k * pitch]);
      for (Index bin = 0; bin < bins; ++bin)
        next[k * pitch + run_of[bin]] += counts[(k - 1) * bins + bin];
    }
    each_part([&](Index k, Index begin, Index end) {
      deal(x, begin, end, run_of.data(), &next[k * pitch], n > 1 << 17);
    });

    starts.push_back(n);
    inner_.resize(std::max<std::size_t>(inner_.size(), poll.threads));
    constexpr Index runs_in_a_task = values_in_a_task / run_size;
    share_out(ceil_div(runs, runs_in_a_task), poll, [&](Index task, Index worker, const Poll& own) {
      for (Index r = task * runs_in_a_task; r < std::min(runs, (task + 1) * runs_in_a_task); ++r)
        sort_run(values_.data() + starts[r], index_.data() + starts[r], starts[r + 1] - starts[r],
                 worker, own);
    });
  }

  void deal(const double* x, Index begin, Index end, const std::uint16_t* run_of,
            std::uint32_t* next, bool beyond_cache) const {
    std::uint16_t* keys = keys_.data();
    double* values = values_.data();
    std::uint32_t* index = index_.data();
    for (Index i = begin; i < end; ++i) keys[i] = run_of[keys[i]];
    for (Index i = begin; i < end; ++i) {
      const std::uint32_t at = next[keys[i]]++;
      values[at] = x[i];
      index[at] = std::uint32_t(i);
      if (beyond_cache) {
        MIXWELL_PREFETCH_TO_WRITE(values + at + 8);
        MIXWELL_PREFETCH_TO_WRITE(index + at + 16);
      }
    }
  }

  /// Sorts values that shared a key: by insertion if few, else with a key of their own.
  void sort_run(double* values, std::uint32_t* index, Index n, Index worker, const Poll& poll) {
    if (n <= most_inserted) {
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
    if (inner_.empty()) inner_.resize(1);
    std::unique_ptr<Sorter>& inner = inner_[worker];
    if (!inner) {
      inner = std::make_unique<Sorter>();
      inner->depth_ = depth_ + 1;
    }
    const Order run = inner->sort(values, n, range, poll);
    std::uint32_t* before = inner->carried_.reserve(n);
    std::copy_n(index, n, before);
    std::copy_n(run.values, n, values);
    for (Index i = 0; i < n; ++i) index[i] = before[run.index[i]];
  }

  Buffer<double> values_;
  Buffer<std::uint32_t> index_;
  Buffer<std::uint32_t> carried_;  // the positions of a run, for the sorter around this one
  Buffer<std::uint16_t> keys_;
  WordSorter words_;
  std::vector<std::unique_ptr<Sorter>> inner_;  // for each thread
  int depth_ = 0;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Sorts a parameter's draws and records where each came from.
//
// The bulk of the work is done on short keys, and values that share one are then sorted exactly.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "../support/parallel.hpp"
#include "../support/simd.hpp"
#include "keys.hpp"
#include "word_sort.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Values in ascending order: `values[i]` was at position `index[i]`.
struct Order {
  const double* values = nullptr;
  const std::uint32_t* index = nullptr;
  Index size = 0;
  bool untied = false;  ///< Known to hold no value twice.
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

inline void insertion_sort(double* values, std::uint32_t* index, Index n) {
  for (Index i = 1; i < n; ++i) {
    for (Index j = i; j > 0 && values[j] < values[j - 1]; --j) {
      std::swap(values[j], values[j - 1]);
      std::swap(index[j], index[j - 1]);
    }
  }
}

/// Replaces each of `positions` by what the table has there.
inline void look_up(const std::uint32_t* MIXWELL_RESTRICT table,
                    std::uint32_t* MIXWELL_RESTRICT positions, Index n) {
  MIXWELL_UNROLL(4)
  for (Index i = 0; i < n; ++i) positions[i] = table[positions[i]];
}

/// A key of `bits` bits, centred where a sample of the values is densest.
inline SortKey key_for(const double* x, Index n, Range range, int bits) {
  double picked[16], sample[16];
  std::uint32_t unused[16];
  for (Index k = 0; k < 15; ++k) picked[k] = x[(2 * k + 1) * n / 30];
  picked[15] = range.low;
  sort_by_counting(picked, 16, sample, unused);
  double centre = range.low;
  double width = std::min(range.high - range.low, std::numeric_limits<double>::max());
  for (Index k = 1; k < 16; ++k) {
    const double gap = sample[k] - sample[k - 1];
    if (gap > 0 && gap < width) {
      centre = sample[k - 1];
      width = gap;
    }
  }
  // Where the draws are about even, the closest two of a sample are closer than they need be.
  constexpr double even_within = 64;
  if (sample[12] - sample[4] < even_within * even_within * width)
    width = std::max(width, (sample[12] - sample[4]) / 8);
  return {centre, width, range, bits};
}

class Sorter {
 public:
  /// `x` is finite, with the given range. The result is valid until the next call.
  Order sort(const double* x, Index n, Range range, const Poll& poll) {
    double* values = values_.reserve(n + 8);  // with room for prefetching
    std::uint32_t* index = index_.reserve(n + 16);
    return {values, index, n, sort_into(x, n, range, values, index, poll)};
  }

 private:
  static constexpr Index most_inserted = 8;
  static constexpr int deepest = 6;

  // These return whether the values are known to be untied.

  bool sort_into(const double* x, Index n, Range range, double* values, std::uint32_t* index,
                 const Poll& poll) {
    if (n <= most_counted)
      sort_by_counting(x, n, values, index);
    else if (depth_ == deepest || range.low == range.high)
      compare_sort(x, n, values, index);
    else if (n <= WordSorter::most)
      return keyed_sort(x, n, range, values, index, poll);
    else
      return partition_sort(x, n, range, values, index, poll);
    return std::adjacent_find(values, values + n) == values + n;
  }

  static void compare_sort(const double* x, Index n, double* values, std::uint32_t* index) {
    std::iota(index, index + n, 0u);
    if (!std::is_sorted(x, x + n))
      std::sort(index, index + n, [x](std::uint32_t a, std::uint32_t b) { return x[a] < x[b]; });
    for (Index i = 0; i < n; ++i) values[i] = x[index[i]];
  }

  bool keyed_sort(const double* x, Index n, Range range, double* values, std::uint32_t* index,
                  const Poll& poll) {
    const int index_bits = WordSorter::index_bits(n);
    pack_words(x, n, key_for(x, n, range, 32 - index_bits), index_bits, words_.reserve(n));
    const std::uint32_t* words = words_.sort(n);
    const Index sharing = shared_.unpack(words, n, index_bits, index);
    Index filled = 0;
    for (; filled + lanes <= n; filled += lanes) store(values + filled, load_at(x, index + filled));
    for (; filled < n; ++filled) values[filled] = x[index[filled]];

    if (sharing <= n / 16) {
      bool untied = true;
      shared_.for_each_run([&](Index begin, Index end) {
        untied &= sort_run(values + begin, index + begin, end - begin, 0, poll);
      });
      return untied;
    }
    // So many are mostly ties, which are in order already.
    const auto descends = [](auto a, auto b) { return a > b; };
    for (Index i = 1; (i = find_adjacent(values, i, n, descends)) < n;) {
      const std::uint32_t shared = words[i] >> index_bits;
      Index begin = i, end = i;
      while (begin > 0 && words[begin - 1] >> index_bits == shared) --begin;
      while (end < n && words[end] >> index_bits == shared) ++end;
      sort_run(values + begin, index + begin, end - begin, 0, poll);
      i = end;
    }
    return false;
  }

  /// Deals the values into runs of neighbouring keys that fit in the cache, and sorts each run.
  bool partition_sort(const double* x, Index n, Range range, double* values, std::uint32_t* index,
                      const Poll& poll) {
    constexpr Index run_size = 4096;
    const int bits = std::min(16, int(std::bit_width(std::size_t(n / 32))));
    const SortKey key = key_for(x, n, range, bits);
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
    each_part([&](Index k, Index begin, Index end) {
      count_keys(x + begin, end - begin, key, keys + begin, &counts[k * bins]);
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
      deal(x, begin, end, run_of.data(), &next[k * pitch], values, index, n > 1 << 15);
    });

    starts.push_back(n);
    inner_.resize(std::max<std::size_t>(inner_.size(), poll.threads));
    constexpr Index runs_in_a_task = values_in_a_task / run_size;
    std::atomic<bool> untied = true;
    share_out(ceil_div(runs, runs_in_a_task), poll, [&](Index task, Index worker, const Poll& own) {
      for (Index r = task * runs_in_a_task; r < std::min(runs, (task + 1) * runs_in_a_task); ++r) {
        const Index size = starts[r + 1] - starts[r];
        if (!sort_run(values + starts[r], index + starts[r], size, worker, own)) untied = false;
      }
    });
    return untied;
  }

  static void count_keys(const double* x, Index n, SortKey key, std::uint16_t* keys,
                         std::uint32_t* counts) {
    constexpr Index block = 256;
    std::uint32_t words[block];
    for (Index first = 0; first < n; first += block) {
      const Index size = std::min(block, n - first);
      pack_words(x + first, size, key, 16, words);
      for (Index i = 0; i < size; ++i) keys[first + i] = std::uint16_t(words[i] >> 16);
      MIXWELL_UNROLL(4)
      for (Index i = 0; i < size; ++i) ++counts[keys[first + i]];
    }
  }

  /// Several places are found before any is written to. Taken one by one, each place waited for the
  /// write before it, which took twice as long.
  void deal(const double* x, Index begin, Index end, const std::uint16_t* run_of,
            std::uint32_t* next, double* values, std::uint32_t* index, bool beyond_cache) const {
    const std::uint16_t* keys = keys_.data();
    const auto put = [=](Index i, std::uint32_t at) {
      values[at] = x[i];
      index[at] = std::uint32_t(i);
      if (beyond_cache) {
        MIXWELL_PREFETCH_TO_WRITE(values + at + 8);
        MIXWELL_PREFETCH_TO_WRITE(index + at + 16);
      }
    };
    Index i = begin;
    for (std::uint32_t at[8]; i + 8 <= end; i += 8) {
      MIXWELL_UNROLL(8)
      for (Index k = 0; k < 8; ++k) at[k] = run_of[keys[i + k]];
      MIXWELL_UNROLL(8)
      for (Index k = 0; k < 8; ++k) at[k] = next[at[k]]++;
      MIXWELL_UNROLL(8)
      for (Index k = 0; k < 8; ++k) put(i + k, at[k]);
    }
    for (; i < end; ++i) put(i, next[run_of[keys[i]]]++);
  }

  /// Sorts values that shared a key: by insertion if few, else with a key of their own.
  bool sort_run(double* values, std::uint32_t* index, Index n, Index worker, const Poll& poll) {
    if (n <= most_inserted) {
      insertion_sort(values, index, n);
      return std::adjacent_find(values, values + n) == values + n;
    }
    const Range range = range_of(values, n);
    if (range.low == range.high) return false;
    if (inner_.empty()) inner_.resize(1);
    std::unique_ptr<Sorter>& inner = inner_[worker];
    if (!inner) {
      inner = std::make_unique<Sorter>();
      inner->depth_ = depth_ + 1;
    }
    double* unsorted = inner->values_.reserve(n);
    std::uint32_t* before = inner->index_.reserve(n);
    std::copy_n(values, n, unsorted);
    std::copy_n(index, n, before);
    const bool untied = inner->sort_into(unsorted, n, range, values, index, poll);
    look_up(before, index, n);
    return untied;
  }

  Buffer<double> values_;
  Buffer<std::uint32_t> index_;
  Buffer<std::uint16_t> keys_;
  WordSorter words_;
  SharedKeys shared_;
  std::vector<std::unique_ptr<Sorter>> inner_;  // for each thread
  int depth_ = 0;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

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

#include "deal.hpp"
#include "word_sort.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Values in ascending order: `values[i]` was at position `index[i]`.
struct Order {
  const double* values = nullptr;
  const std::uint32_t* index = nullptr;
  Index size = 0;
  bool untied = false;  ///< Known to hold no value twice.
};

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
    else if (n <= WordSorter::most_in_bins)
      return binned_sort(x, n, range, values, index, poll);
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
    return sort_words(x, n, index_bits, values, index, poll);
  }

  /// The draws of the `n` words that `words_` holds.
  bool sort_words(const double* x, Index n, int index_bits, double* values, std::uint32_t* index,
                  const Poll& poll) {
    const std::uint32_t* words = words_.sort(n);
    const Index sharing = shared_.unpack(words, n, index_bits, index);
    Index filled = 0;
    for (; filled + lanes <= n; filled += lanes) store(values + filled, load_at(x, index + filled));
    for (; filled < n; ++filled) values[filled] = x[index[filled]];

    constexpr Index words_for_a_shared_key = 16;  // with fewer, a scan of the values is faster
    if (sharing <= n / words_for_a_shared_key) {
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

  bool binned_sort(const double* x, Index n, Range range, double* values, std::uint32_t* index,
                   const Poll& poll) {
    const int index_bits = WordSorter::index_bits(n);
    const std::vector<std::uint32_t> starts =
        dealer_.words_into_bins(x, n, range, index_bits, index);
    bool untied = true;
    for (std::size_t bin = 0; bin + 1 < starts.size(); ++bin) {
      const Index first = starts[bin];
      const Index size = starts[bin + 1] - first;
      if (size == 0) continue;
      if (size <= WordSorter::most) {
        std::copy_n(index + first, size, words_.reserve(size));
        untied &= sort_words(x, size, index_bits, values + first, index + first, poll);
        continue;
      }
      for (Index i = first; i < first + size; ++i)
        values[i] = x[index[i] &= (1u << index_bits) - 1];
      untied &= sort_run(values + first, index + first, size, 0, poll);
    }
    return untied;
  }

  bool partition_sort(const double* x, Index n, Range range, double* values, std::uint32_t* index,
                      const Poll& poll) {
    const std::vector<Index> starts = dealer_.values_into_runs(x, n, range, values, index, poll);
    const Index runs = std::ssize(starts) - 1;
    inner_.resize(std::max<std::size_t>(inner_.size(), poll.threads));
    constexpr Index runs_in_a_task = values_in_a_task / Dealer::run_size;
    std::atomic<bool> untied = true;
    share_out(ceil_div(runs, runs_in_a_task), poll, [&](Index task, Index worker, const Poll& own) {
      for (Index r = task * runs_in_a_task; r < std::min(runs, (task + 1) * runs_in_a_task); ++r) {
        const Index size = starts[r + 1] - starts[r];
        if (!sort_run(values + starts[r], index + starts[r], size, worker, own)) untied = false;
      }
    });
    return untied;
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
  Dealer dealer_;
  WordSorter words_;
  SharedKeys shared_;
  std::vector<std::unique_ptr<Sorter>> inner_;  // for each thread
  int depth_ = 0;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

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

#include "parallel.hpp"
#include "simd.hpp"

namespace mixwell::detail {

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
    values_.reserve(n);
    index_.reserve(n);
    if (n <= smallest_keyed || depth_ == deepest)
      compare_sort(x, n);
    else if (n <= 4096)
      keyed_sort<std::uint32_t, 2, 10>(x, n, range, poll, narrow_);
    else if (n <= 16384)
      keyed_sort<std::uint64_t, 2, 11>(x, n, range, poll, wide_);
    else
      keyed_sort<std::uint64_t, 3, 11>(x, n, range, poll, wide_);
    return {values_.data(), index_.data(), n};
  }

 private:
  static constexpr Index smallest_keyed = 48;
  static constexpr int deepest = 4;

  void compare_sort(const double* x, Index n) {
    std::uint32_t* index = index_.data();
    std::iota(index, index + n, 0u);
    std::sort(index, index + n, [x](std::uint32_t a, std::uint32_t b) { return x[a] < x[b]; });
    for (Index i = 0; i < n; ++i) values_.data()[i] = x[index[i]];
  }

  /// A word holds a key of `passes` digits in its high bits and a position in the rest.
  template <class Word, int passes, int digit_bits>
  void keyed_sort(const double* x, Index n, Range range, const Poll& poll, Buffer<Word>& buffer) {
    constexpr int index_bits = 8 * sizeof(Word) - passes * digit_bits;
    const SortKey key(x, n, range, passes * digit_bits);
    Word* words = buffer.reserve(2 * n);
    in_pieces(n, poll, [key, x, words](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) words[i] = Word(key(x[i]) << index_bits) | Word(i);
    });
    words = radix_sort<Word, passes, digit_bits>(words, words + n, n, poll);

    double* values = values_.data();
    std::uint32_t* index = index_.data();
    in_pieces(n, poll, [=](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        index[i] = std::uint32_t(words[i] & ((Word(1) << index_bits) - 1));
      for (Index i = begin; i < end; ++i) values[i] = x[index[i]];
    });

    const auto descends = [](auto a, auto b) { return a > b; };
    for (Index i = 1; (i = find_adjacent(values, i, n, descends)) < n;) {
      const Word shared = words[i] >> index_bits;
      Index begin = i, end = i;
      while (begin > 0 && words[begin - 1] >> index_bits == shared) --begin;
      while (end < n && words[end] >> index_bits == shared) ++end;
      sort_run(values + begin, index + begin, end - begin, poll);
      if (i >> 18 != end >> 18) poll();
      i = end;
    }
  }

  template <class Word, int passes, int digit_bits>
  static Word* radix_sort(Word* from, Word* to, Index n, const Poll& poll) {
    constexpr int index_bits = 8 * sizeof(Word) - passes * digit_bits;
    constexpr Word mask = (1 << digit_bits) - 1;
    std::uint32_t counts[passes][mask + 1] = {};
    in_pieces(n, poll, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Word key = from[i] >> index_bits;
        for (int pass = 0; pass < passes; ++pass)
          ++counts[pass][(key >> (pass * digit_bits)) & mask];
      }
    });
    for (int pass = 0; pass < passes; ++pass) {
      std::uint32_t* next = counts[pass];
      std::exclusive_scan(next, next + mask + 1, next, 0u);
      const int shift = index_bits + pass * digit_bits;
      in_pieces(n, poll, [=](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
          const Word word = from[i];
          to[next[(word >> shift) & mask]++] = word;
        }
      });
      std::swap(from, to);
    }
    return from;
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
    if (!inner_) {
      inner_ = std::make_unique<Sorter>();
      inner_->depth_ = depth_ + 1;
    }
    const Order run = inner_->sort(values, n, range_of(values, n), poll);
    const std::vector<std::uint32_t> before(index, index + n);
    std::copy_n(run.values, n, values);
    for (Index i = 0; i < n; ++i) index[i] = before[run.index[i]];
  }

  Buffer<double> values_;
  Buffer<std::uint32_t> index_, narrow_;
  Buffer<std::uint64_t> wide_;
  std::unique_ptr<Sorter> inner_;
  int depth_ = 0;
};

}  // namespace mixwell::detail

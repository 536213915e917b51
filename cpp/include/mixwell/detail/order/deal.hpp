// Deals a long parameter into stretches of neighbouring keys, each short enough to sort in cache.
#pragma once

#include <numeric>

#include "../support/parallel.hpp"
#include "keys.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Both ways return where each stretch starts, and then `n`.
class Dealer {
 public:
  static constexpr Index run_size = 4096;

  /// Deals words alone, by the leading bits of a longer key. That is the cheaper way while a
  /// position leaves room for a key.
  std::vector<std::uint32_t> words_into_bins(const double* x, Index n, Range range,
                                             int position_bits, std::uint32_t* words) {
    constexpr int bits_of_a_bin = 9;  // bins of about 512 words; 256 and 1,024 were a little slower
    const int key_bits = 32 - position_bits;
    const int bin_bits = position_bits - bits_of_a_bin;
    std::uint32_t* keys = long_keys_.reserve(n);
    write_keys(x, n, key_for(x, n, range, bin_bits + key_bits), keys);
    std::vector<std::uint32_t> starts((1 << bin_bits) + 1);
    std::uint32_t* within_bin = within_bin_.reserve(n);
    MIXWELL_UNROLL(4)
    for (Index i = 0; i < n; ++i) within_bin[i] = starts[keys[i] >> key_bits]++;
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0u);
    MIXWELL_UNROLL(4)
    for (Index i = 0; i < n; ++i) {
      std::uint32_t* place = words + starts[keys[i] >> key_bits] + within_bin[i];
      *place = keys[i] << position_bits | std::uint32_t(i);
      MIXWELL_PREFETCH_TO_WRITE(place + 16);
    }
    return starts;
  }

  /// Deals the values and their positions into runs of about `run_size`.
  std::vector<Index> values_into_runs(const double* x, Index n, Range range, double* values,
                                      std::uint32_t* index, const Poll& poll) {
    const int bits = std::min(16, int(std::bit_width(std::size_t(n / 32))));
    const SortKey key = key_for(x, n, range, bits);
    Buffer<std::uint16_t> memory;  // not kept, since the scores need the room
    std::uint16_t* keys = memory.reserve(n);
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
      deal(x, begin, end, {keys, run_of.data(), &next[k * pitch]}, values, index);
    });

    starts.push_back(n);
    return starts;
  }

 private:
  static void count_keys(const double* x, Index n, SortKey key, std::uint16_t* keys,
                         std::uint32_t* counts) {
    constexpr Index block = 256;
    std::uint32_t long_keys[block];
    for (Index first = 0; first < n; first += block) {
      const Index size = std::min(block, n - first);
      write_keys(x + first, size, key, long_keys);
      for (Index i = 0; i < size; ++i) keys[first + i] = std::uint16_t(long_keys[i]);
      MIXWELL_UNROLL(4)
      for (Index i = 0; i < size; ++i) ++counts[keys[first + i]];
    }
  }

  struct Places {
    const std::uint16_t* keys;    ///< Of each draw.
    const std::uint16_t* run_of;  ///< Each key.
    std::uint32_t* next;          ///< In each run.
  };

  /// Several places are found before any is written to. One by one, each waited for the write
  /// before it, and took twice as long.
  static void deal(const double* x, Index begin, Index end, Places places, double* values,
                   std::uint32_t* index) {
    const auto put = [=](Index i, std::uint32_t at) {
      values[at] = x[i];
      index[at] = std::uint32_t(i);
      MIXWELL_PREFETCH_TO_WRITE(values + at + 8);
      MIXWELL_PREFETCH_TO_WRITE(index + at + 16);
    };
    Index i = begin;
    for (std::uint32_t at[8]; i + 8 <= end; i += 8) {
      MIXWELL_UNROLL(8)
      for (Index k = 0; k < 8; ++k) at[k] = places.run_of[places.keys[i + k]];
      MIXWELL_UNROLL(8)
      for (Index k = 0; k < 8; ++k) at[k] = places.next[at[k]]++;
      MIXWELL_UNROLL(8)
      for (Index k = 0; k < 8; ++k) put(i + k, at[k]);
    }
    for (; i < end; ++i) put(i, places.next[places.run_of[places.keys[i]]]++);
  }

  Buffer<std::uint32_t> long_keys_, within_bin_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

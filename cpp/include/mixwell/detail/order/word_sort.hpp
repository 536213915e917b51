// Sorts a few thousand 32-bit words: by a sorting network with AVX2, else by radix.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>

#include "../support/base.hpp"

#if defined(MIXWELL_AVX2)
#include <immintrin.h>
#endif

namespace mixwell::inline MIXWELL_TARGET::detail {

#if defined(MIXWELL_AVX2)

/// Batcher's bitonic network, which has no branch that depends on the data. The words are rows of
/// eight, and sorted position = lane * rows + row, so that all but six stages compare whole rows.
/// Each pass holds eight rows in registers for three stages.
class WordSorter {
 public:
  static constexpr Index most = 12288;
  /// Up to here the positions among all draws leave a long enough key within a bin.
  static constexpr Index most_in_bins = (1 << 17) - 1;

  /// How many low bits hold a position. The others are the key.
  static int index_bits(Index n) { return std::bit_width(std::size_t(n - 1)); }

  /// The network needs a power of two. Up to half as many words again are sorted apart and merged.
  std::uint32_t* reserve(Index n) {
    const auto rows_for = [](Index count) {
      return std::max<Index>(8, Index(1) << index_bits(count) >> 3);
    };
    main_ = rows_for(n);
    rest_ = 0;
    if (main_ >= 64 && n <= 6 * main_) {
      main_ /= 2;
      rest_ = rows_for(n - 8 * main_);
    }
    std::uint32_t* words = words_.reserve(16 * (main_ + rest_));
    std::fill(words + n, words + 8 * (main_ + rest_), UINT32_MAX);
    return words;
  }

  /// Returns where the sorted words are.
  const std::uint32_t* sort(Index) {
    Row* in = reinterpret_cast<Row*>(words_.data());
    Row* out = in + main_ + rest_;
    sort_rows(in, main_, out);
    if (rest_ > 0) {
      sort_rows(in + main_, rest_, out + main_);
      merge_the_rest(out);
    }
    return reinterpret_cast<const std::uint32_t*>(out);
  }

  /// Sorts, in place, words that fall and then rise. They have room up to a power of two, or 64.
  static void merge(std::uint32_t* words, Index n) {
    const Index count = std::max<Index>(8, Index(1) << index_bits(n) >> 3);
    std::fill(words + n, words + 8 * count, UINT32_MAX);
    merge_rows(reinterpret_cast<Row*>(words), count);
  }

 private:
  using Row = __m256i;

  /// The passes are bound by their stores, so each does as many stages as the registers allow.
  /// Lanes that must fall are held complemented, so that every comparison is the same.
  MIXWELL_FLATTEN static void sort_rows(Row* rows, Index count, Row* out) {
    for (Index first = 0; first < count; first += 8)
      with_rows<8>(rows + first, rows + first + 4, 1, [](Row* v) {
        complement<1, 0>(v);
        sort_eight(v);
      });
    for (Index size = 16; size <= count; size *= 2) merge_halves(rows, count, size);
    merge_lanes<2>(rows, count);
    merge_lanes<4>(rows, count);
    merge_lanes<8>(rows, count);
    for (Index first = 0; first < count; first += 8)
      transpose(rows + first, out + first / 8, count / 8);
  }

  /// Merges the sorted halves of each block of `size` rows.
  static void merge_halves(Row* rows, Index count, Index size) {
    const Index step = size / 8;
    for (Row* block = rows; block < rows + count; block += size)
      for (Index i = 0; i < step; ++i)
        with_rows<8>(block + i, block + size / 2 + step - 1 - i, step, [](Row* v) {
          MIXWELL_UNROLL(4)
          for (int k = 0; k < 4; ++k) order(v[k], v[7 - k]);
          stages<4>(v);
          stages<4>(v + 4);
        });
    sort_bitonic_runs(rows, count, step);
  }

  /// Here sorted position = row * 8 + lane. The mirror leaves the largest words in the rest.
  void merge_the_rest(Row* rows) const {
    for (Index k = 0; k < rest_; ++k) {
      Row high = reversed(rows[main_ + k]);
      order(rows[main_ - 1 - k], high);
      rows[main_ + k] = reversed(high);
    }
    merge_rows(rows, main_);
    merge_rows(rows + main_, rest_);
  }

  /// Sorts a bitonic run, with position = row * 8 + lane.
  static void merge_rows(Row* rows, Index count) {
    sort_bitonic_runs(rows, count, count);
    for (Index k = 0; k < count; k += 2) order_within<8>(rows[k], rows[k + 1]);
  }

  static void order(Row& low, Row& high) {
    const Row least = _mm256_min_epu32(low, high);
    high = _mm256_max_epu32(low, high);
    low = least;
  }

  /// Sorts `size` rows that are bitonic.
  template <int size>
  static void stages(Row* v) {
    if constexpr (size > 1) {
      MIXWELL_UNROLL(8)
      for (int i = 0; i < size / 2; ++i) order(v[i], v[i + size / 2]);
      stages<size / 2>(v);
      stages<size / 2>(v + size / 2);
    }
  }

  /// Batcher's odd-even network, which has fewer comparisons.
  static void sort_eight(Row* v) {
    constexpr int pairs[][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6},
                                {5, 7}, {1, 2}, {5, 6}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
                                {2, 4}, {3, 5}, {1, 2}, {3, 4}, {5, 6}};
    MIXWELL_UNROLL(19)
    for (int k = 0; k < 19; ++k) order(v[pairs[k][0]], v[pairs[k][1]]);
  }

  /// Gives `use` half of `held` rows from `low` and half from `high`, each `step` apart.
  template <int held, class Use>
  MIXWELL_ALWAYS_INLINE static void with_rows(Row* low, Row* high, Index step, Use use) {
    Row v[held];
    MIXWELL_UNROLL(8)
    for (int i = 0; i < held / 2; ++i) {
      v[i] = low[i * step];
      v[held / 2 + i] = high[i * step];
    }
    use(v);
    MIXWELL_UNROLL(8)
    for (int i = 0; i < held / 2; ++i) {
      low[i * step] = v[i];
      high[i * step] = v[held / 2 + i];
    }
  }

  /// Sorts each bitonic run of `size` rows.
  MIXWELL_NOINLINE MIXWELL_FLATTEN static void sort_bitonic_runs(Row* rows, Index count,
                                                                 Index size) {
    Row* const end = rows + count;
    for (; size > 16; size /= 8)
      for (Row* block = rows; block < end; block += size)
        for (Index i = 0; i < size / 8; ++i)
          with_rows<8>(block + i, block + size / 2 + i, size / 8, stages<8>);
    const auto finish = [&]<int held>() {
      for (Row* block = rows; block < end && size == held; block += held)
        with_rows<held>(block, block + held / 2, 1, stages<held>);
    };
    finish.operator()<16>();
    finish.operator()<8>();
    finish.operator()<4>();
    finish.operator()<2>();
  }

  /// Complements, in eight rows, the lanes whose number has just one of two bits.
  template <int first, int second>
  static void complement(Row* v) {
    const auto lane = [](int k) { return -int(!(k & first) != !(k & second)); };
    const Row lanes =
        _mm256_setr_epi32(lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7));
    MIXWELL_UNROLL(8)
    for (int i = 0; i < 8; ++i) v[i] ^= lanes;
  }

  static Row reversed(Row v) {
    return _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
  }

  /// Sorts each bitonic run of `width` lanes. It takes two rows, shuffled together so that every
  /// comparison uses all its lanes.
  template <int width>
  static void order_within(Row& a, Row& b) {
    const auto become = [&](Row first, Row second) {
      a = first;
      b = second;
    };
    const auto zip = [&] { become(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)); };
    const auto cross = [&] {
      become(_mm256_permute2x128_si256(a, b, 0x20), _mm256_permute2x128_si256(a, b, 0x31));
    };
    if constexpr (width == 8) {
      cross();
      order(a, b);
    }
    if constexpr (width >= 4) {
      zip();
      order(a, b);
      zip();
    } else {
      become(Row(_mm256_shuffle_ps(__m256(a), __m256(b), 0x88)),
             Row(_mm256_shuffle_ps(__m256(a), __m256(b), 0xdd)));
    }
    order(a, b);
    zip();
    if constexpr (width == 8) cross();
  }

  /// Merges sorted runs of `width` / 2 lanes.
  template <int width>
  static void merge_lanes(Row* rows, Index count) {
    const Index step = count / 8;
    for (Index i = 0; i < step; ++i)
      with_rows<8>(rows + i, rows + count / 2 + i, step, [](Row* v) {
        complement<width / 2, width>(v);
        MIXWELL_UNROLL(4)
        for (int k = 0; k < 8; k += 2) order_within<width>(v[k], v[k + 1]);
        stages<8>(v);
      });
    sort_bitonic_runs(rows, count, step);
  }

  static void transpose(const Row* in, Row* out, Index pitch) {
    Row quads[8];
    MIXWELL_UNROLL(2)
    for (int i = 0; i < 8; i += 4) {
      const Row a = _mm256_unpacklo_epi32(in[i], in[i + 1]),
                b = _mm256_unpacklo_epi32(in[i + 2], in[i + 3]);
      const Row c = _mm256_unpackhi_epi32(in[i], in[i + 1]),
                d = _mm256_unpackhi_epi32(in[i + 2], in[i + 3]);
      quads[i] = _mm256_unpacklo_epi64(a, b);
      quads[i + 1] = _mm256_unpackhi_epi64(a, b);
      quads[i + 2] = _mm256_unpacklo_epi64(c, d);
      quads[i + 3] = _mm256_unpackhi_epi64(c, d);
    }
    MIXWELL_UNROLL(4)
    for (int i = 0; i < 4; ++i) {
      out[i * pitch] = _mm256_permute2x128_si256(quads[i], quads[4 + i], 0x20);
      out[(4 + i) * pitch] = _mm256_permute2x128_si256(quads[i], quads[4 + i], 0x31);
    }
  }

  Buffer<std::uint32_t> words_;
  Index main_ = 0, rest_ = 0;  // rows
};

#else

/// Two passes, each on ten bits of the key.
class WordSorter {
 public:
  static constexpr Index most = 4096;
  static constexpr Index most_in_bins = 0;  // its positions are always short

  static int index_bits(Index) { return 12; }
  std::uint32_t* reserve(Index n) { return words_.reserve(2 * n); }

  const std::uint32_t* sort(Index n) {
    std::uint32_t *words = words_.data(), *between = words + n;
    std::uint16_t low[1024] = {}, high[1024] = {};
    for (Index i = 0; i < n; ++i) ++low[words[i] >> 12 & 1023], ++high[words[i] >> 22];
    std::exclusive_scan(low, low + 1024, low, 0);
    std::exclusive_scan(high, high + 1024, high, 0);
    for (Index i = 0; i < n; ++i) between[low[words[i] >> 12 & 1023]++] = words[i];
    for (Index i = 0; i < n; ++i) words[high[between[i] >> 22]++] = between[i];
    return words;
  }

 private:
  Buffer<std::uint32_t> words_;
};

#endif

}  // namespace mixwell::inline MIXWELL_TARGET::detail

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

 private:
  using Row = __m256i;

  static void sort_rows(Row* rows, Index count, Row* out) {
    for (Index first = 0; first < count; first += 8)
      with_eight(rows + first, rows + first + 4, 1, [](Row* v) {
        stage<1>(v);
        mirror(v);
        mirror(v + 4);
        stage<1>(v);
        finish_with_mirror(v);
      });
    for (Index size = 16; size <= count; size *= 2) {
      const Index step = size / 8;
      for (Row* block = rows; block < rows + count; block += size)
        for (Index i = 0; i < step; ++i)
          with_eight(block + i, block + size / 2 + step - 1 - i, step,
                     [](Row* v) { finish_with_mirror(v); });
      clean(rows, count, step);
    }
    merge_lanes<2>(rows, count);
    merge_lanes<4>(rows, count);
    merge_lanes<8>(rows, count);
    for (Index first = 0; first < count; first += 8)
      transpose(rows + first, out + first / 8, count / 8);
  }

  /// Here sorted position = row * 8 + lane. The mirror leaves the largest words in the rest.
  void merge_the_rest(Row* rows) const {
    for (Index k = 0; k < rest_; ++k) {
      Row high = exchanged<7>(rows[main_ + k]);
      order(rows[main_ - 1 - k], high);
      rows[main_ + k] = exchanged<7>(high);
    }
    clean(rows, main_, main_);
    clean(rows + main_, rest_, rest_);
    for (Index k = 0; k < main_ + rest_; ++k) rows[k] = ordered_within<4>(rows[k]);
  }

  static void order(Row& low, Row& high) {
    const Row least = _mm256_min_epu32(low, high);
    high = _mm256_max_epu32(low, high), low = least;
  }

  /// Orders the rows that are `gap` apart.
  template <int gap>
  static void stage(Row* v) {
    MIXWELL_UNROLL(8)
    for (int i = 0; i < 8; ++i)
      if (!(i & gap)) order(v[i], v[i + gap]);
  }
  static void mirror(Row* v) { order(v[0], v[3]), order(v[1], v[2]); }
  static void finish_with_mirror(Row* v) {
    order(v[0], v[7]), order(v[1], v[6]), order(v[2], v[5]), order(v[3], v[4]);
    stage<2>(v), stage<1>(v);
  }

  template <class Stages>
  MIXWELL_ALWAYS_INLINE static void with_eight(Row* low, Row* high, Index step, Stages stages) {
    Row v[8];
    MIXWELL_UNROLL(4)
    for (int i = 0; i < 4; ++i) v[i] = low[i * step], v[4 + i] = high[i * step];
    stages(v);
    MIXWELL_UNROLL(4)
    for (int i = 0; i < 4; ++i) low[i * step] = v[i], high[i * step] = v[4 + i];
  }

  /// Sorts each bitonic run of `size` rows.
  MIXWELL_FLATTEN static void clean(Row* rows, Index count, Index size) {
    Row* const end = rows + count;
    for (; size >= 8; size /= 8)
      for (Row* block = rows; block < end; block += size)
        for (Index i = 0; i < size / 8; ++i)
          with_eight(block + i, block + size / 2 + i, size / 8,
                     [](Row* v) { stage<4>(v), stage<2>(v), stage<1>(v); });
    for (Row* block = rows; block < end && size == 4; block += 8)
      with_eight(block, block + 4, 1, [](Row* v) { stage<2>(v), stage<1>(v); });
    for (Row* block = rows; block < end && size == 2; block += 2) order(block[0], block[1]);
  }

  /// Lane i gets lane i ^ flip.
  template <int flip>
  static Row exchanged(Row v) {
    if constexpr (flip == 7)
      return _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
    else if constexpr (flip == 4)
      return _mm256_permute2x128_si256(v, v, 1);
    else
      return _mm256_shuffle_epi32(v, 0xe4 ^ (0x55 * flip));
  }

  /// The lanes whose number has the bit `gap` come from `high`.
  template <int gap>
  static Row blended(Row low, Row high) {
    return _mm256_blend_epi32(low, high, gap == 1 ? 0xaa : gap == 2 ? 0xcc : 0xf0);
  }

  template <int gap>
  static Row ordered_within(Row v) {
    if constexpr (gap == 0) {
      return v;
    } else {
      Row other = exchanged<gap>(v);
      order(v, other);
      return ordered_within<gap / 2>(blended<gap>(v, other));
    }
  }

  /// Merges sorted runs of `width` / 2 lanes.
  template <int width>
  static void merge_lanes(Row* rows, Index count) {
    for (Row *a = rows, *b = rows + count - 1; a < b; ++a, --b) {
      Row low = *a, high = exchanged<width - 1>(*b);
      order(low, high);
      *a = ordered_within<width / 4>(blended<width / 2>(low, high));
      *b = ordered_within<width / 4>(exchanged<width - 1>(blended<width / 2>(high, low)));
    }
    clean(rows, count, count);
  }

  static void transpose(const Row* in, Row* out, Index pitch) {
    Row quads[8];
    MIXWELL_UNROLL(2)
    for (int i = 0; i < 8; i += 4) {
      const Row a = _mm256_unpacklo_epi32(in[i], in[i + 1]),
                b = _mm256_unpacklo_epi32(in[i + 2], in[i + 3]);
      const Row c = _mm256_unpackhi_epi32(in[i], in[i + 1]),
                d = _mm256_unpackhi_epi32(in[i + 2], in[i + 3]);
      quads[i] = _mm256_unpacklo_epi64(a, b), quads[i + 1] = _mm256_unpackhi_epi64(a, b);
      quads[i + 2] = _mm256_unpacklo_epi64(c, d), quads[i + 3] = _mm256_unpackhi_epi64(c, d);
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

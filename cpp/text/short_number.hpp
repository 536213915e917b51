// Reads the usual number, which has under 16 characters, without a branch on its length.
//
// Each way reads the 16 bytes at `p`, and returns the number's end. It stops before an exponent,
// and gives null for what it leaves to `scan_number`.
#pragma once

#include <bit>
#include <cstring>

#include "../include/mixwell/detail/support/config.hpp"
#include "number.hpp"

#if defined(MIXWELL_SSE2)
#include <emmintrin.h>
#endif

namespace mixwell::text {

/// On any processor, as two words.
inline const char* scan_by_words(const char* p, double& value, bool& point) {
  using Word = std::uint64_t;
  if constexpr (std::endian::native != std::endian::little) return nullptr;
  constexpr Word each = 0x0101010101010101;
  const auto non_digits = [](Word w) { return ((w + 0x76 * each) | w) & 0x80 * each; };
  const auto before_first = [](Word marks) { return ((marks & (0 - marks)) >> 7) - 1; };
  const auto eight_digits = [](Word w) {
    w = (w * (10 * 0x100 + 1) >> 8) & 0x00ff00ff00ff00ff;
    w = (w * (100 * 0x10000 + 1) >> 16) & 0x0000ffff0000ffff;
    return w * (10000 * 0x100000000 + 1) >> 32;
  };
  Word low, high;
  std::memcpy(&low, p, 8);
  std::memcpy(&high, p + 8, 8);
  const unsigned negative = *p == '-';
  low ^= '0' * each ^ negative * ('-' ^ '0');  // a minus becomes a leading 0
  high ^= '0' * each;
  Word marks = non_digits(low);
  if (marks == 0) return nullptr;
  const unsigned whole = std::countr_zero(marks) / 8;
  if (whole == negative) return nullptr;
  if (p[whole] != '.') {
    value = double(std::int64_t(eight_digits(low << (64 - 8 * whole)))) * signs[negative];
    return p + whole;
  }
  // The whole part moves over the point. Zeros replace what follows the number.
  const Word moved = before_first(marks);
  low = (low & moved) << 8 | (low & ~moved << 8);
  marks &= marks - 1;
  const Word short_one = 0 - Word(marks != 0), last = marks | (non_digits(high) & ~short_one);
  if (last == 0) return nullptr;
  const Word digits = eight_digits(low & before_first(marks)) * 100000000 +
                      eight_digits(high & before_first(last) & ~short_one);
  value = double(std::int64_t(digits)) / powers[15 - whole] * signs[negative];
  point = true;
  return p + std::countr_zero(last) / 8 + (8 & ~short_one);
}

#if defined(MIXWELL_SSE2)

/// A vector whose first `count` bytes are all ones.
inline __m128i first_bytes(unsigned count) {
  static constexpr std::int64_t ones_then_zeros[] = {-1, -1, 0, 0};
  const char* bytes = reinterpret_cast<const char*>(ones_then_zeros);
  return _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + 16 - count));
}

inline std::int64_t sixteen_digits(__m128i digits) {
  const __m128i pairs = _mm_srli_epi16(_mm_mullo_epi16(digits, _mm_set1_epi16(10 << 8 | 1)), 8);
  const __m128i fours = _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100));
  const __m128i eights =
      _mm_madd_epi16(_mm_packs_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10000));
  const std::int64_t leading = _mm_cvtsi128_si32(eights);
  return leading * 100000000 + _mm_cvtsi128_si32(_mm_srli_si128(eights, 4));
}

/// As one vector, which takes under half the instructions.
inline const char* scan_short_number(const char* p, double& value, bool& point) {
  const __m128i text = _mm_loadu_si128(reinterpret_cast<const __m128i*>(p));
  const __m128i offsets = _mm_sub_epi8(text, _mm_set1_epi8('0'));
  const __m128i are_digits = _mm_cmpeq_epi8(_mm_min_epu8(offsets, _mm_set1_epi8(9)), offsets);
  const unsigned negative = *p == '-';
  // A minus counts as a leading 0. The bits from 16 on stand for the unread text.
  const unsigned others = ~(unsigned(_mm_movemask_epi8(are_digits)) | negative);
  const unsigned whole = std::countr_zero(others);
  if (whole == negative || whole > 15) return nullptr;
  const bool has_point = p[whole] == '.';
  const unsigned end = has_point ? std::countr_zero(others & (others - 1)) : whole;
  if (end > 15) return nullptr;
  // The whole part moves over the point, or over the delimiter. Zeros replace what follows.
  const __m128i digits = _mm_and_si128(_mm_and_si128(offsets, are_digits), first_bytes(end));
  const __m128i moved = first_bytes(whole + 1);
  const __m128i joined = _mm_or_si128(_mm_and_si128(moved, _mm_slli_si128(digits, 1)),
                                      _mm_andnot_si128(moved, digits));
  value = double(sixteen_digits(joined)) / powers[15 - whole] * signs[negative];
  point |= has_point;
  return p + end;
}

#else

inline const char* scan_short_number(const char* p, double& value, bool& point) {
  return scan_by_words(p, value, point);
}

#endif

}  // namespace mixwell::text

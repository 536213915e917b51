// Compares the sketched bits of one parameter with those of many partners at once.
#pragma once

#include "sketch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// How often one parameter's bits disagree with each of a stretch of partners'. The counts fit
/// 32 bits for up to 16 million chains.
struct Disagreements {
  static constexpr Index most = 64;  ///< Partners; the loops over them vectorise.

  std::uint32_t total[most];  ///< In all chains.
  std::uint32_t
      oddness[most];  ///< How far the oddest chain is from the others, times their number.
};

/// The `signs` or the `outer` bits of some sketches, as [chain][word][parameter].
class SignTable {
 public:
  SignTable(const Window& window, const std::vector<Index>& parameters,
            std::vector<std::uint64_t> Sketch::* bits)
      : chains_(window.draws.chains()),
        words_(ceil_div(std::min(window.thinned.draws(), tuned::sketched_signs), 64)),
        pitch_(std::ssize(parameters) + lanes),
        table_(chains_ * words_ * pitch_) {
    for (Index p = 0; p < std::ssize(parameters); ++p) {
      const std::vector<std::uint64_t>& own = window.sketches[parameters[p]].*bits;
      for (Index c = 0; c < chains_; ++c)
        for (Index w = 0; w < words_; ++w)
          table_[(c * words_ + w) * pitch_ + p] = own[c * sign_words + w];
    }
  }

  /// Of this table's parameter `own` against `count` of the other's, from `first`.
  Disagreements compare(Index own, const SignTable& other, Index first, Index count) const {
    Disagreements found;
    std::uint32_t least[Disagreements::most], most[Disagreements::most];
    std::fill_n(found.total, count, 0u);
    std::fill_n(least, count, std::uint32_t(tuned::sketched_signs));
    std::fill_n(most, count, 0u);
    for (Index row = 0; row < chains_ * words_; row += words_) {
      std::int64_t unlike[Disagreements::most];
      count_unlike(&table_[row * pitch_ + own], &other.table_[row * pitch_ + first], count, unlike);
      for (Index j = 0; j < count; ++j) {
        const auto each = std::uint32_t(unlike[j]);
        found.total[j] += each;
        least[j] = std::min(least[j], each);
        most[j] = std::max(most[j], each);
      }
    }
    const auto m = std::uint32_t(chains_);
    for (Index j = 0; j < count; ++j)
      found.oddness[j] = std::max(m * most[j] - found.total[j], found.total[j] - m * least[j]);
    return found;
  }

 private:
  /// In one chain. It may go on to the end of a vector.
  void count_unlike(const std::uint64_t* own, const std::uint64_t* partners, Index count,
                    std::int64_t* unlike) const {
#if defined(MIXWELL_AVX2)
    // The bits of each half of a byte are looked up (Mula, Kurz and Lemire 2018).
    const __m256i ones =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i half = _mm256_set1_epi8(15);
    for (Index j = 0; j < count; j += lanes) {
      __m256i bytes = _mm256_setzero_si256();
      for (Index at = 0; at < words_ * pitch_; at += pitch_) {
        const __m256i bits =
            _mm256_loadu_si256(reinterpret_cast<const __m256i*>(partners + at + j)) ^
            _mm256_set1_epi64x(std::int64_t(own[at]));
        bytes = _mm256_add_epi8(bytes, _mm256_shuffle_epi8(ones, bits & half));
        bytes =
            _mm256_add_epi8(bytes, _mm256_shuffle_epi8(ones, _mm256_srli_epi16(bits, 4) & half));
      }
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(unlike + j),
                          _mm256_sad_epu8(bytes, _mm256_setzero_si256()));
    }
#else
    std::fill_n(unlike, count, 0);
    for (Index at = 0; at < words_ * pitch_; at += pitch_)
      for (Index j = 0; j < count; ++j) unlike[j] += popcount(own[at] ^ partners[at + j]);
#endif
  }

  Index chains_, words_, pitch_;
  std::vector<std::uint64_t> table_;
};

/// The partner with the largest value so far, if any has passed the screen; of equals, the first.
struct Largest {
  Index value;
  Index partner = -1;

  /// Whether one of these, the partners from `first`, is the largest now.
  bool consider(const std::uint32_t* values, Index first, Index count) {
    std::uint32_t top = 0;
    for (Index j = 0; j < count; ++j) top = std::max(top, values[j]);
    if (Index(top) <= value) return false;
    value = top;
    partner = first + (std::find(values, values + count, top) - values);
    return true;
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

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
        pitch_(std::ssize(parameters) + together),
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
    const std::uint64_t* bits = &table_[own];
    const std::uint64_t* partners = &other.table_[first];
    static_assert(sign_words == 4);
    switch (words_) {
      case 1: count_unlike<1>(bits, partners, count, found); break;
      case 2: count_unlike<2>(bits, partners, count, found); break;
      case 3: count_unlike<3>(bits, partners, count, found); break;
      default: count_unlike<4>(bits, partners, count, found);
    }
    return found;
  }

 private:
  static constexpr Index together = 8;  // partners, so the last step may pass the last one

  template <Index words>
  void count_unlike(const std::uint64_t* own, const std::uint64_t* partners, Index count,
                    Disagreements& found) const {
    const auto m = std::uint32_t(chains_);
    const Index rows = chains_ * words;
#if defined(MIXWELL_AVX2)
    for (Index j = 0; j < count; j += together) {
      EightWords total{}, most{}, least = ~most;
      for (Index row = 0; row < rows; row += words) {
        const EightWords unlike =
            unlike_in_chain<words>(own + row * pitch_, partners + row * pitch_ + j);
        total += unlike;
        least = unlike < least ? unlike : least;
        most = unlike > most ? unlike : most;
      }
      const EightWords above = m * most - total, below = total - m * least;
      const __m256i in_order = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
      const auto put = [&](std::uint32_t* to, EightWords counts) {
        store(to, EightWords(_mm256_permutevar8x32_epi32(__m256i(counts), in_order)));
      };
      put(found.total + j, total);
      put(found.oddness + j, above > below ? above : below);
    }
#else
    for (Index j = 0; j < count; ++j) {
      std::uint32_t total = 0, most = 0, least = UINT32_MAX;
      for (Index row = 0; row < rows; row += words) {
        std::uint32_t unlike = 0;
        for (Index w = row; w < row + words; ++w)
          unlike += popcount(own[w * pitch_] ^ partners[w * pitch_ + j]);
        total += unlike;
        least = std::min(least, unlike);
        most = std::max(most, unlike);
      }
      found.total[j] = total;
      found.oddness[j] = std::max(m * most - total, total - m * least);
    }
#endif
  }

#if defined(MIXWELL_AVX2)
  /// Of partners 0, 4, 1, 5, and so on. The bits of each half of a byte are looked up (Mula, Kurz
  /// and Lemire 2018).
  template <Index words>
  EightWords unlike_in_chain(const std::uint64_t* own, const std::uint64_t* partners) const {
    const __m256i ones =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i half = _mm256_set1_epi8(15);
    const auto of_four = [&](const std::uint64_t* four) {
      __m256i bytes = _mm256_setzero_si256();
      MIXWELL_UNROLL(4)
      for (Index w = 0; w < words; ++w) {
        const __m256i bits =
            _mm256_loadu_si256(reinterpret_cast<const __m256i*>(four + w * pitch_)) ^
            _mm256_set1_epi64x(std::int64_t(own[w * pitch_]));
        bytes = _mm256_add_epi8(bytes, _mm256_shuffle_epi8(ones, bits & half));
        bytes =
            _mm256_add_epi8(bytes, _mm256_shuffle_epi8(ones, _mm256_srli_epi16(bits, 4) & half));
      }
      return _mm256_sad_epu8(bytes, _mm256_setzero_si256());
    };
    return EightWords(of_four(partners) | _mm256_slli_epi64(of_four(partners + 4), 32));
  }
#endif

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

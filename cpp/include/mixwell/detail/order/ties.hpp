// Where each draw's group of ties begins and ends. Their lengths cannot be predicted, so nothing
// here branches on them.
#pragma once

#include "keys.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

#if defined(MIXWELL_AVX2)

/// The eight `positions` of the values from `x`, but 0 for one that equals its `neighbour`.
inline EightWords unless_tied(const double* x, Index neighbour, EightWords positions) {
  const EightValues own(x);
  const EightValues other(x + neighbour);
  const __m256 tied =
      _mm256_shuffle_ps(__m256(own.first == other.first), __m256(own.second == other.second), 0xdd);
  return positions & ~EightWords(_mm256_permute4x64_pd(__m256d(tied), 0xd8));
}

inline EightWords larger(EightWords a, EightWords b) { return a > b ? a : b; }

/// The largest word so far, over vectors that come from the left or from the right. It shuffles
/// halves, since permuting single words across them is slow on AMD's processors.
class RunningLargest {
 public:
  EightWords from_the_left(EightWords words) {
    words = larger(words, EightWords(_mm256_slli_si256(__m256i(words), 4)));
    words = larger(words, EightWords(_mm256_slli_si256(__m256i(words), 8)));
    return across_halves(words, _mm256_shuffle_epi32(__m256i(words), 0xff), upper_half());
  }

  EightWords from_the_right(EightWords words) {
    words = larger(words, EightWords(_mm256_srli_si256(__m256i(words), 4)));
    words = larger(words, EightWords(_mm256_srli_si256(__m256i(words), 8)));
    return across_halves(words, _mm256_shuffle_epi32(__m256i(words), 0), ~upper_half());
  }

 private:
  static EightWords upper_half() { return 0 - EightWords{0, 0, 0, 0, 1, 1, 1, 1}; }

  EightWords across_halves(EightWords words, __m256i of_own_half, EightWords later_half) {
    const auto of_other_half = EightWords(_mm256_permute2x128_si256(of_own_half, of_own_half, 1));
    words = larger(larger(words, of_other_half & later_half), so_far_);
    so_far_ = larger(so_far_, larger(EightWords(of_own_half), of_other_half));
    return words;
  }

  EightWords so_far_{};
};

#endif

/// For each of `n` ascending values, how many are smaller.
inline void count_smaller(const double* values, Index n, std::uint32_t* counts) {
  counts[0] = 0;
  Index i = 1;
#if defined(MIXWELL_AVX2)
  EightWords positions{1, 2, 3, 4, 5, 6, 7, 8};
  for (RunningLargest largest; i + 8 <= n; i += 8) {
    store(counts + i, largest.from_the_left(unless_tied(values + i, -1, positions)));
    positions += 8;
  }
#endif
  for (std::uint32_t count = counts[i - 1]; i < n; ++i) {
    const std::uint32_t starts_a_group = 0 - std::uint32_t(values[i] > values[i - 1]);
    count = std::max(count, std::uint32_t(i) & starts_a_group);
    counts[i] = count;
  }
}

/// The same, of how many are larger.
inline void count_larger(const double* values, Index n, std::uint32_t* counts) {
  Index done = n - 1;
  counts[done] = 0;
#if defined(MIXWELL_AVX2)
  EightWords from_the_end{8, 7, 6, 5, 4, 3, 2, 1};
  for (RunningLargest largest; done >= 8; done -= 8) {
    const Index i = done - 8;
    store(counts + i, largest.from_the_right(unless_tied(values + i, 1, from_the_end)));
    from_the_end += 8;
  }
#endif
  for (std::uint32_t count = counts[done]; done > 0; --done) {
    const std::uint32_t ends_a_group = 0 - std::uint32_t(values[done] > values[done - 1]);
    count = std::max(count, std::uint32_t(n - done) & ends_a_group);
    counts[done - 1] = count;
  }
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

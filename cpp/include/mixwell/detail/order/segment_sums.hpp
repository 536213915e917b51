// Adds up scores by the half of a chain that each one's draw is in.
#pragma once

#include "../draws/series.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Keeps several sets of sums, so that threads can share the work.
class SegmentSums {
 public:
  void reset(Segments segments, Index sets) {
    segments_ = segments;
    sets_ = sets;
    // Successive additions to one sum would wait for each other, so few segments get four each.
    banks_ = segments.count() <= 64 && segments.length() >= 64 ? 4 : 1;
    pitch_ = banks_ * segments.count() + 8;  // then the sum of squares, and a cache line's gap
    sums_.assign(sets * pitch_, 0);
  }

  /// Adds the `n` scores `z` of the draws at the positions `index`.
  void add(Index set, const std::uint32_t* index, const double* z, Index n) {
    double* sums = &sums_[set * pitch_];
    const Index done = add_by_masks(index, z, n, sums);
    add_by_slots(index + done, z + done, n - done, sums);
  }

  double total(Index segment) const { return sum_of(segment * banks_, banks_); }
  double squares() const { return sum_of(segments_.count() * banks_, 1); }

 private:
  double sum_of(Index first, Index count) const {
    double total = 0;
    for (Index set = 0; set < sets_; ++set)
      for (Index k = 0; k < count; ++k) total += sums_[set * pitch_ + first + k];
    return total;
  }

  /// The usual four chains or fewer are summed in registers: from each segment's start onwards.
  /// Returns how many scores it took.
  Index add_by_masks([[maybe_unused]] const std::uint32_t* index, [[maybe_unused]] const double* z,
                     [[maybe_unused]] Index n, [[maybe_unused]] double* sums) const {
    Index i = 0;
#if defined(MIXWELL_AVX2)
    constexpr Index most = 8;
    if (segments_.count() > most || n < 64) return 0;
    __m256i before[most];
    for (Index j = 0; j < most; ++j) before[j] = _mm256_set1_epi64x(segments_.start(j) - 1);
    Vec onwards[most + 1] = {};
    Vec squares{};
    for (; i + lanes <= n; i += lanes) {
      const __m256i position =
          _mm256_cvtepu32_epi64(_mm_loadu_si128(reinterpret_cast<const __m128i*>(index + i)));
      const Vec score = load(z + i);
      onwards[0] += score;
      squares += score * score;
      MIXWELL_UNROLL(8)
      for (Index j = 1; j < most; ++j)
        onwards[j] += _mm256_and_pd(score, Vec(_mm256_cmpgt_epi64(position, before[j])));
    }
    MIXWELL_UNROLL(8)
    for (Index j = 0; j < most; ++j)
      if (j < segments_.count()) sums[j * banks_] += sum_lanes(onwards[j] - onwards[j + 1]);
    sums[segments_.count() * banks_] += sum_lanes(squares);
#endif
    return i;
  }

  void add_by_slots(const std::uint32_t* index, const double* z, Index n, double* sums) const {
    constexpr Index block = 512;
    const double per_draw = 2 / double(segments_.draws);
    const std::int32_t banks = std::int32_t(banks_);
    std::int32_t slots[block];
    for (Index first = 0; first < n; first += block) {
      const Index size = std::min(block, n - first);
      for (Index i = 0; i < size; ++i) {
        const auto position = std::int32_t(index[first + i]);  // signed, it converts in a vector
        const auto segment = std::int32_t((position + 0.25) * per_draw);
        slots[i] = segment * banks + (std::int32_t(i) & (banks - 1));
      }
      MIXWELL_UNROLL(4)
      for (Index i = 0; i < size; ++i) sums[slots[i]] += z[first + i];
    }
    sums[segments_.count() * banks_] += sum_over(z, n, [](auto v, Index) { return v * v; });
  }

  Segments segments_{};
  Index sets_ = 0, banks_ = 0, pitch_ = 0;
  std::vector<double> sums_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

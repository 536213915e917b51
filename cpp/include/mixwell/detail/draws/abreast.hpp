// Very short parameters, one in each lane. Taken one by one, each would spend its time waiting for
// the divisions and branches between a few dozen additions.
#pragma once

#include "../order/fold.hpp"
#include "../order/normal_scores.hpp"
#include "series.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// `lanes` parameters whose chains have six draws or more in each half. Lanes never mix, so a
/// parameter's results do not depend on its neighbours.
class Abreast {
 public:
  /// Ranks come from comparing all pairs, which beyond this costs more than it saves.
  static constexpr Index most_draws = 96;

  /// What R-hat and ESS need of a series' split chains.
  struct Mixing {
    Vec within, marginal;
    Vec time;  ///< As `geyer_time` has it, if it was asked for.
  };

  /// What all parameters of a run share.
  struct Shape {
    Segments halves;
    Index size, ranked = 0;
    Index position[most_draws];    ///< Each draw of all halves, then the middles of odd chains.
    double score[2 * most_draws];  ///< By the sum of a tie's first and last rank.

    explicit Shape(Segments split) : halves(split), size(split.chains * split.draws) {
      for (Index t = 0; t < halves.length(); ++t)
        for (Index j = 0; j < halves.count(); ++j) position[ranked++] = halves.start(j) + t;
      for (Index i = ranked; i < size; ++i)
        position[i] = (i - ranked) * halves.draws + halves.length();
      for (Index i = 0; i < 2 * ranked - 1; ++i) score[i] = normal_score(i, ranked);
    }
  };

  explicit Abreast(const Shape& shape)
      : shape_(shape), halves_(shape.halves), size_(shape.size), ranked_(shape.ranked) {}

  /// Takes `count` parameters, `pitch` apart.
  void assign(const double* x, Index count, Index pitch) {
    std::uint32_t starts[lanes];
    for (Index k = 0; k < lanes; ++k) starts[k] = std::uint32_t(std::min(k, count - 1) * pitch);
    Vec zero{};  // x - x is 0 for a finite x and NaN otherwise
    for (Index i = 0; i < size_; ++i) {
      x_[i] = load_at(x + shape_.position[i], starts);
      zero += x_[i] - x_[i];
    }
    count_smaller(x_, size_);
    Counts total{};
    for (Index i = 0; i < size_; ++i) total += smaller_[i];
    for (Index k = 0; k < lanes; ++k) {
      // Ties leave ranks unused.
      is_plain_[k] = zero[k] == 0 && 2 * total[k] == size_ * (size_ - 1);
      if (!is_plain_[k]) std::fill_n(sorted_[k], size_, 0);
      for (Index i = 0; i < size_ && is_plain_[k]; ++i) sorted_[k][smaller_[i][k]] = x_[i][k];
      scale_[k] = unit_scale({sorted_[k][0], sorted_[k][size_ - 1], true});
    }
  }

  /// Finite and free of ties. If not, the lane's results mean nothing.
  bool is_plain(Index lane) const { return is_plain_[lane]; }
  Order sorted(Index lane) const { return {sorted_[lane], nullptr, size_}; }

  /// The mean of `map(x)` over all draws.
  template <class Map>
  Vec mean(Map map) const {
    Vec even{}, odd{};
    for (Index i = 0; i + 1 < size_; i += 2) {
      even += map(x_[i]);
      odd += map(x_[i + 1]);
    }
    return (even + odd + (size_ % 2 ? map(x_[size_ - 1]) : Vec{})) / double(size_);
  }

  Vec first() const { return x_[0]; }
  Vec scale() const { return scale_; }
  Index ranked() const { return ranked_; }

  template <class Map>
  Mixing mixing(Map map) {
    for (Index i = 0; i < ranked_; ++i) series_[i] = map(x_[i]);
    return with_time(centre());
  }

  /// Call it before `folded_scores`.
  Mixing normal_scores() {
    if (ranked_ < size_) count_smaller(x_, ranked_);
    write_scores([&](Index, Index smaller) { return 2 * smaller; });
    return with_time(centre());
  }

  Mixing folded_scores(Vec median) {
    for (Index i = 0; i < ranked_; ++i) series_[i] = greater(x_[i] - median, median - x_[i]);
    count_smaller(series_, ranked_);
    std::uint8_t tied[lanes][most_draws] = {};
    for (Index i = 0; i < ranked_; ++i) {
      MIXWELL_UNROLL(4)
      for (Index k = 0; k < lanes; ++k) ++tied[k][smaller_[i][k]];
    }
    write_scores([&](Index k, Index smaller) { return 2 * smaller + tied[k][smaller] - 1; });
    return centre();
  }

 private:
  using Counts = decltype(Vec{} < Vec{});

  void count_smaller(const Vec* x, Index n) {
    constexpr Index together = 4;
    for (Index first = 0; first < n; first += together) {
      Vec own[together];
      Counts counts[together] = {};
      MIXWELL_UNROLL(4)
      for (Index i = 0; i < together; ++i) own[i] = x[std::min(first + i, n - 1)];
      MIXWELL_UNROLL(2)
      for (Index j = 0; j < n; ++j) {
        MIXWELL_UNROLL(4)
        for (Index i = 0; i < together; ++i) counts[i] -= x[j] < own[i];
      }
      MIXWELL_UNROLL(4)
      for (Index i = 0; i < together; ++i) smaller_[first + i] = counts[i];
    }
  }

  /// `entry(lane, smaller)` says where a draw's score is.
  template <class Entry>
  void write_scores(Entry entry) {
    for (Index i = 0; i < ranked_; ++i) {
      Vec scores{};
      MIXWELL_UNROLL(4)
      for (Index k = 0; k < lanes; ++k) scores[k] = shape_.score[entry(k, smaller_[i][k])];
      series_[i] = scores;
    }
  }

  Mixing centre() {
    const Index m = halves_.count();
    const Index n = halves_.length();
    Vec means[most_draws / 6];
    Vec total{}, squares{}, between{};
    // A chain's two halves go together, so that two sums are under way.
    for (Index j = 0; j < m; j += 2) {
      Vec early{}, late{};
      for (Index i = j; i < ranked_; i += m) {
        early += series_[i];
        late += series_[i + 1];
      }
      means[j] = early * (1 / double(n));
      means[j + 1] = late * (1 / double(n));
      total += means[j] + means[j + 1];
    }
    for (Index j = 0; j < m; j += 2) {
      const Vec early_mean = means[j], late_mean = means[j + 1];
      Vec early{}, late{};
      for (Index i = j; i < ranked_; i += m) {
        series_[i] -= early_mean;
        series_[i + 1] -= late_mean;
        early += series_[i] * series_[i];
        late += series_[i + 1] * series_[i + 1];
      }
      squares += early + late;
    }
    for (Index j = 0; j < m; ++j) {
      const Vec gap = means[j] - total * (1 / double(m));
      between += gap * gap;
    }
    const Vec within = squares * (1 / double(m * (n - 1)));
    return {within, within * (double(n - 1) / double(n)) + between * (1 / double(m - 1)), Vec{}};
  }

  /// Geyer's sum. A lane's `going` is 1 until its first pair that is not positive, and then 0.
  Mixing with_time(Mixing chains) const {
    const Index n = halves_.length();
    const Vec per_marginal = 1.0 / chains.marginal;
    const auto rho = [&](Index lag) {
      const Index ahead = lag * halves_.count();
      Vec sums[4] = {};
      Index i = 0;
      for (; i + 4 <= ranked_ - ahead; i += 4) {
        MIXWELL_UNROLL(4)
        for (Index k = 0; k < 4; ++k) sums[k] += series_[i + k] * series_[i + k + ahead];
      }
      for (; i < ranked_ - ahead; ++i) sums[0] += series_[i] * series_[i + ahead];
      const Vec products = (sums[0] + sums[1]) + (sums[2] + sums[3]);
      return 1.0 - (chains.within - products * (1 / double(ranked_))) * per_marginal;
    };
    Vec even = Vec{} + 1.0;
    Vec pair = even + rho(1);
    Vec going = even, ceiling = pair, time = -even;
    for (Index t = 0;; t += 2) {
      const Vec goes_on = t < n - 5 ? going * one_if_above(pair, 0) : Vec{};
      time += (going - goes_on) * greater(even, even - even * one_if_above(-pair, 0));
      going = goes_on;
      if (!any_lane(going > 0.0)) break;
      ceiling = lesser(ceiling, pair);
      time += 2.0 * going * ceiling;
      even = rho(t + 2);
      pair = even + rho(t + 3);
    }
    chains.time = time;
    return chains;
  }

  const Shape& shape_;
  const Segments halves_;
  const Index size_, ranked_;
  Vec x_[most_draws], series_[most_draws], scale_{};
  Counts smaller_[most_draws];
  double sorted_[lanes][most_draws];
  bool is_plain_[lanes];
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

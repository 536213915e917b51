// The summary's rows for very short parameters, several at a time.
#pragma once

#include "../../mcse.hpp"
#include "abreast.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline bool suits_abreast(const DrawsView& draws) {
  return draws.draws() >= fewest_for_ess && draws.total_draws() <= Abreast::most_draws;
}

/// All that the rows of one group of parameters are made from.
class AbreastFigures {
 public:
  explicit AbreastFigures(Abreast& x) : x_(x) {
    for (Index k = 0; k < lanes; ++k) {
      median_[k] = quantile(x.sorted(k), 0.5);
      q5_[k] = quantile(x.sorted(k), 0.05);
      q95_[k] = quantile(x.sorted(k), 0.95);
    }
    const Vec scale = x.scale();
    const Vec origin = x.first() * scale;
    const Vec offset = x.mean([=](Vec v) { return v * scale - origin; });
    const auto centred = [=](Vec v) { return (v * scale - origin) - offset; };
    const auto squared = [=](Vec v) { return centred(v) * centred(v); };
    mean_ = origin + offset;
    second_ = x.mean(squared);
    of_squares_ = x.mean([=, second = second_](Vec v) {
      const Vec gap = squared(v) - second;
      return gap * gap;
    });
    of_mean_ = x.mixing(centred);
    of_sd_ = x.mixing(squared);
    lower_ = x.mixing([limit = q5_](Vec v) { return 1.0 - one_if_above(v - limit, 0); });
    upper_ = x.mixing([limit = q95_](Vec v) { return one_if_above(v - limit, 0); });
    bulk_ = x.normal_scores();
    folded_ = x.folded_scores(median_);
  }

  /// False for a parameter that needs the general way's care.
  template <class Row>
  bool fill(Index k, Row& row) const {
    if (!x_.is_plain(k)) return false;
    // Centring on the mean of all draws must have left the halves their digits.
    constexpr double least_share = 1e-6;
    if (!(of_mean_.within[k] > least_share * second_[k])) return false;
    if (!(of_sd_.within[k] > least_share * (of_squares_[k] + square(second_[k])))) return false;
    // The tails may be the middles of odd chains, or be lost in rounding.
    if (!(lower_.within[k] > 0 && upper_.within[k] > 0)) return false;
    const auto ess = [&](const Abreast::Mixing& series) {
      return ess_of_time(series.time[k], x_.ranked(), row.flags);
    };
    const double size = double(x_.sorted(k).size);
    const double scale = x_.scale()[k];
    row.mean = mean_[k] / scale;
    row.sd = std::sqrt(second_[k] * size / (size - 1)) / scale;
    row.median = median_[k];
    row.mad = scaled_mad(x_.sorted(k));
    row.q5 = q5_[k];
    row.q95 = q95_[k];
    row.mcse_mean = row.sd / std::sqrt(ess(of_mean_));
    row.mcse_sd = mcse_of_sd({mean_[k], second_[k], of_squares_[k]}, ess(of_sd_)) / scale;
    row.ess_bulk = ess(bulk_);
    row.ess_tail = std::min(ess(lower_), ess(upper_));
    row.rhat = std::sqrt(
        std::max(bulk_.marginal[k] / bulk_.within[k], folded_.marginal[k] / folded_.within[k]));
    return true;
  }

 private:
  const Abreast& x_;
  Vec median_{}, q5_{}, q95_{}, mean_, second_, of_squares_;
  Abreast::Mixing of_mean_, of_sd_, lower_, upper_, bulk_, folded_;
};

/// Calls `filled(index, order)` for each row that it fills, and `left(index, parameter)` for the
/// rest.
template <class Rows, class Filled, class Left>
void summarise_abreast(const DrawsView& draws, const Execution& execution, Rows& rows,
                       Filled filled, Left left) {
  const Abreast::Shape shape({draws.chains(), draws.draws(), true});
  for_each_block(draws, execution, [&](const Block& block) {
    Abreast x(shape);
    for (Index first = 0; first < block.count; first += lanes) {
      const Index count = std::min(lanes, block.count - first);
      x.assign(block.values + first * block.pitch, count, block.pitch);
      const AbreastFigures figures(x);
      for (Index k = 0; k < count; ++k) {
        const Index p = block.first + first + k;
        if (figures.fill(k, rows[p]))
          filled(p, x.sorted(k));
        else
          left(p, block.parameter(first + k, draws));
      }
    }
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

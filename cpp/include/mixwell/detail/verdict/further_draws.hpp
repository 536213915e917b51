// How much longer a run must be to meet its thresholds. The verdict and the monitor both ask.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "../../types.hpp"
#include "../support/words.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
// Set so that the advice holds nine times in ten in both studies of bench/.

/// The final ESS is itself an estimate, and the least of several.
inline constexpr double ess_margin = 1.3;
/// A time that rests on an ESS of E may be too short by a factor of exp(this / sqrt(E)).
inline constexpr double time_uncertainty = 2;
/// An R-hat of R tells of a time of n (R^2 - 1) / 2, or of this much less and bad luck.
inline constexpr double rhat_luck = 1.5;
/// The chance that is left for some R-hat to stay over the threshold.
inline constexpr double rhat_risk = 0.08;
/// A shorter extension is not worth a restart.
inline constexpr double least_growth = 1.5;
}  // namespace tuned

/// The thresholds that draws can meet. NaN is one that is not set.
struct Targets {
  double rhat, ess_bulk, ess_tail;
};

/// The growth after which no R-hat is likely to be over `limit`. `times` are autocorrelation times
/// over the chains' length: split R-hat^2 - 1 is under twice that times chi^2 / df.
inline double growth_for_rhat(const std::vector<double>& times, Index chains, double limit) {
  const double longest = *std::max_element(times.begin(), times.end());
  const double variance = 2 / (9 * double(2 * chains - 1));
  const auto risk = [&](double growth) {
    double total = 0;
    for (const double time : times) {
      if (4 * time < longest) continue;  // these add next to nothing
      // Wilson and Hilferty's normal approximation. Both the bulk and the folded R-hat count.
      const double cube_root = std::cbrt(growth * (square(limit) - 1) / (2 * time));
      total += std::erfc((cube_root - 1 + variance) / std::sqrt(2 * variance));
    }
    return total;
  };
  double low = longest / (square(limit) - 1), high = 100 * low;
  while (high > 1.01 * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (risk(middle) > tuned::rhat_risk ? low : high) = middle;
  }
  return high;
}

/// The factor by which the chains must grow for all these parameters to meet the targets, nine
/// times in ten. It is 1 if they do already, and infinite if some parameter is stuck.
inline double growth_needed(std::span<const SummaryRow> rows, Index chains, Targets targets) {
  double for_ess = 0;
  bool ess_missed = false, rhat_missed = false;
  std::vector<double> times;
  for (const SummaryRow& row : rows) {
    if (std::isinf(row.rhat)) return infinity;
    if (!(row.ess_bulk > 0)) continue;
    ess_missed |= row.ess_bulk < targets.ess_bulk || row.ess_tail < targets.ess_tail;
    rhat_missed |= row.rhat > targets.rhat;
    // No ESS is much under the number of chains, however slow they are. R-hat goes on growing.
    const double by_rhat = (square(row.rhat) - 1) / 2 / tuned::rhat_luck;
    const auto time = [&](double ess, double uncertainty) {
      return std::fmax(double(chains) / ess, by_rhat) * std::exp(uncertainty / std::sqrt(ess));
    };
    const double bulk = targets.ess_bulk * time(row.ess_bulk, tuned::time_uncertainty);
    const double tail = targets.ess_tail * time(row.ess_tail, tuned::time_uncertainty);
    for_ess = std::fmax(for_ess, tuned::ess_margin * std::fmax(bulk, tail) / double(chains));
    times.push_back(time(row.ess_bulk, tuned::time_uncertainty / 2));
  }
  if (!ess_missed && !rhat_missed) return 1;
  double for_rhat = targets.rhat > 1 ? growth_for_rhat(times, chains, targets.rhat) : 0;
  // An R-hat of 1.01 takes more draws than an ESS of 400. Whoever asks for a smaller ESS wants a
  // shorter run, so while that ESS is missed the estimate shrinks with it.
  constexpr double usual_ess = 400;
  if (ess_missed)
    for_rhat *= std::min(1.0, std::fmax(targets.ess_bulk, targets.ess_tail) / usual_ess);
  return std::max({for_ess, for_rhat, tuned::least_growth});
}

/// The draws to add to chains of `draws`, for them to grow by that factor.
inline Index further_draws(double growth, Index draws) {
  return round_count((std::max(growth, tuned::least_growth) - 1) * double(draws));
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

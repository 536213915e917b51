// The stationarity and half-width tests of Heidelberger and Welch (1983).
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/parameter/per_chain.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

/// P(W > q) for the Cramér-von Mises statistic: the series of Anderson and Darling (1952), summed
/// until it converges. Beyond q = 7 it is below the rounding error of that sum.
inline double cramer_von_mises_tail(double q) {
  if (!(q < 7)) return 0;
  // exp(-u) K_{1/4}(u), from its integral, on which the trapezoid rule converges exponentially.
  const auto damped_bessel = [](double u) {
    const double h = std::min(0.25, 0.6 / std::sqrt(u)), growth = std::exp(h / 4);
    double sum = 0.5, term = 1, root = 1;
    while (term > 1e-17) {
      root *= growth;
      const double e = square(square(root));
      sum += term = std::exp(-u * ((e + 1 / e) / 2 - 1)) * (root + 1 / root) / 2;
    }
    return std::exp(-2 * u) * h * sum;
  };
  double below = 0, coefficient = 1;
  for (double k = 0, u; (u = square(4 * k + 1) / (16 * q)) < 20; ++k) {
    below += coefficient * std::sqrt((4 * k + 1) / q) * damped_bessel(u) / std::numbers::pi;
    coefficient *= (k + 0.5) / (k + 1);
  }
  return std::clamp(1 - below, 0.0, 1.0);
}

/// The draw (from 0) at which a window begins that is to start at `time` (from 1): the next one, or
/// the nearest if that is within 1e-5 of `time`, as R places the times of a series.
inline Index window_start(double time) {
  const double nearest = std::floor(time + 0.5);
  return Index(std::abs(nearest - time) <= 1e-5 * time ? nearest : std::ceil(time)) - 1;
}

}  // namespace detail

/// Indexed [chain][parameter]. Drops 0%, 10%, ... 40% of a chain until the rest passes.
/// Throws std::invalid_argument for an option out of range.
inline std::vector<std::vector<HeidelbergerWelch>> heidelberger_welch(
    const DrawsArgument& draws, const HeidelbergerWelchOptions& options = {},
    const Execution& execution = {}) {
  using namespace detail;
  require_open_probability("alpha", options.alpha);
  require(options.tolerance > 0, "tolerance", "be positive", options.tolerance);
  const Index n = draws.draws();

  return map_chains(
      draws, 12, HeidelbergerWelch{}, execution, [&](Parameter& x, const double* chain) {
        const auto from = [&](Index start) -> const Series& {
          return x.window(chain + start, n - start);
        };
        const double density = autoregressive_density(x.lags(from(window_start(double(n) / 2))));
        HeidelbergerWelch result;
        if (density == 0) result.flags = flag::stuck;
        for (int tenths = 0; tenths < 5 && density > 0; ++tenths) {
          const Index start = window_start(1 + rounded(tenths * (double(n) / 10)));
          const Series& kept = from(start);
          const double count = double(n - start);
          double bridge = 0, integral = 0;
          for (Index t = 0; t < n - start; ++t) integral += square(bridge += kept.segment(0)[t]);
          result.p_value = cramer_von_mises_tail(integral / (count * count * density));
          if (result.p_value > options.alpha) {
            result.stationary = true;
            result.start = double(start);
            result.mean = kept.moments().grand_mean() / x.scale();
            result.halfwidth =
                1.96 * std::sqrt(autoregressive_density(x.lags(kept)) / count) / x.scale();
            result.halfwidth_ok = result.halfwidth <= options.tolerance * std::abs(result.mean);
            break;
          }
        }
        return result;
      });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

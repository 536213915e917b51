// Geweke's (1992) comparison of the means of a chain's first and last draws.
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/parameter/per_chain.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// Indexed [chain][parameter]. For later starting points, pass slices of the draws.
/// Throws std::invalid_argument if a window is empty or the two overlap.
inline std::vector<std::vector<Geweke>> geweke(const DrawsArgument& draws,
                                               const GewekeOptions& options = {},
                                               const Execution& execution = {}) {
  using namespace detail;
  require_open_probability("first", options.first);
  require_open_probability("last", options.last);
  require(options.first + options.last <= 1, "first + last", "be at most 1, or the windows overlap",
          options.first + options.last);

  // Both windows include their ends: of 1,000 draws, the defaults take 101 and 501.
  const Index n = draws.draws();
  const Index early = Index(std::ceil(1 + rounded(options.first * double(n - 1))));
  const Index late = n + 1 - Index(std::floor(double(n) - rounded(options.last * double(n - 1))));
  const Index fewest = std::min(early, late) < 3 ? n + 1 : 0;
  const auto density =
      options.method == SpectralMethod::ar ? autoregressive_density : lag_window_density;

  return map_chains(draws, fewest, Geweke{}, execution, [&](Parameter& x, const double* chain) {
    struct Estimate {
      double mean, variance;
    };
    const auto estimate = [&](const double* window, Index count) {
      Lags& lags = x.lags(x.window(window, count));
      const double offset = lags.moments().origin - chain[0] * x.scale();
      return Estimate{offset + lags.moments().means[0], density(lags) / double(count)};
    };
    const Estimate a = estimate(chain, early), b = estimate(chain + n - late, late);
    const double z = (a.mean - b.mean) / std::sqrt(a.variance + b.variance);
    return Geweke{z, normal_two_sided(z), std::isfinite(z) ? Flags{} : flag::ties};
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

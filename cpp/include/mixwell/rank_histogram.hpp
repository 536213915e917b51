// How each chain's draws fall among the ranks of all draws (Vehtari et al. 2021, section 4.5).
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/lags/long_run.hpp"
#include "detail/parameter/parameter.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

/// The level that a standardised Brownian bridge exceeds in size somewhere between `edge` and
/// 1 - `edge` with probability `alpha` (Miller and Siegmund 1982), by bisection.
inline double simultaneous_z(double alpha, double edge) {
  double low = 1.5, high = 10;
  for (int i = 0; i < 40; ++i) {
    const double z = (low + high) / 2,
                 density = std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi);
    (density * ((z - 1 / z) * 2 * std::log(1 / edge - 1) + 4 / z) > alpha ? low : high) = z;
  }
  return high;
}

}  // namespace detail

/// One for each parameter. The band allows for autocorrelation, as measured within the chains.
/// Throws std::invalid_argument for fewer than 2 bins, or a confidence outside (0, 1).
inline std::vector<RankHistogram> rank_histogram(const DrawsArgument& draws, Index bins = 20,
                                                 double confidence = 0.95,
                                                 const Execution& execution = {}) {
  using namespace detail;
  require(bins > 1, "bins", "be at least 2", bins);
  require_at_most("bins", bins, 100'000);  // far more than a screen has pixels
  require_at_most("chains times bins", draws.chains() * bins, 100'000'000);
  require_open_probability("confidence", confidence);
  const Index m = draws.chains(), n = draws.draws();
  const WaveBasis basis(std::max<Index>(n, 12));
  const double z = simultaneous_z((1 - confidence) / double(m), 1 / double(bins));
  return map_parameters(draws, execution, [&](Parameter& x) {
    const bool finite = !(x.flags() & flag::non_finite);
    RankHistogram result{std::vector(m, std::vector<double>(bins, finite ? 0 : undefined)),
                         std::vector<double>(bins, undefined)};
    if (!finite) return result;
    const auto [values, index, size, untied] = x.sorted();
    const double per_rank = double(bins) / double(size);
    for (Index first = 0, end; first < size; first = end) {
      for (end = first + 1; end < size && values[end] == values[first];) ++end;
      const double from = double(first) * per_rank, to = double(end) * per_rank;
      for (Index bin = Index(from); bin < bins && double(bin) < to; ++bin) {
        const double part =
            (std::min(to, double(bin + 1)) - std::max(from, double(bin))) / (to - from);
        for (Index i = first; i < end; ++i) result.shares[index[i] / n][bin] += part / double(n);
      }
    }
    if (!x.usable(12)) return result;
    double tau = 1;
    x.normal_scores();
    tau = std::max(tau, LongRun(basis, x.last_scores(), m, n).tau);
    x.folded_moments(true);
    tau = std::max(tau, LongRun(basis, x.last_scores(), m, n).tau);
    result.autocorrelation_time = tau;
    for (Index bin = 0; bin < bins; ++bin) {
      const double u = double(bin + 1) / double(bins);
      result.band[bin] = z * std::sqrt(u * (1 - u) * (1 - 1 / double(m)) * tau / double(n));
    }
    return result;
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

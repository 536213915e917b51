// What the single-chain tests share: the loop over chains, and the spectral density at zero.
#pragma once

#include "parameter.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The results of `each(parameter, chain's draws)`, indexed [chain][parameter]. A chain that does
/// not move, or is shorter than `fewest`, gets `blank` with a flag.
template <class Result, class Each>
std::vector<std::vector<Result>> map_chains(const DrawsView& draws, Index fewest,
                                            const Result& blank, const Execution& execution,
                                            Each each) {
  std::vector results(draws.chains(), std::vector<Result>(draws.parameters(), blank));
  for_each_parameter(draws, execution, [&](Index p, Parameter& x) {
    const bool usable = x.usable(fewest);
    const auto differ = [](auto a, auto b) { return a != b; };
    for (Index c = 0; c < x.chains(); ++c) {
      if (x.draws() > 1 << 14) x.poll()();
      if (!usable)
        results[c][p].flags = x.flags();
      else if (find_adjacent(x.chain(c), 1, x.draws(), differ) == x.draws())
        results[c][p].flags = flag::stuck;
      else
        results[c][p] = each(x, x.chain(c));
    }
  });
  return results;
}

/// From the Yule-Walker autoregression that AIC picks among orders up to 10 log10(n): its
/// innovation variance over (1 - the sum of its coefficients)^2.
inline double autoregressive_density(Lags& gamma) {
  const Index n = gamma.moments().n;
  const Index highest = std::min(n - 1, Index(10 * std::log10(double(n))));
  double variance = gamma.compute(highest + 1)[0];
  if (variance == 0) return 0;

  // The Levinson-Durbin recursion. AIC, n log(variance) + 2 order, is compared as its exponential.
  double phi[100] = {}, previous[100];
  const double penalty_step = std::exp(2 / double(n));
  double penalty = 1, gain = 1, best = infinity, density = 0;
  for (Index order = 0; variance > 0; ++order) {
    if (variance * penalty < best) {
      best = variance * penalty;
      density = variance * double(n) / double(n - order - 1) / square(gain);
    }
    if (order == highest) break;
    double unexplained = gamma[order + 1];
    for (Index j = 0; j < order; ++j) unexplained -= phi[j] * gamma[order - j];
    const double partial = unexplained / variance;
    std::copy_n(phi, order, previous);
    for (Index j = 0; j < order; ++j) phi[j] -= partial * previous[order - 1 - j];
    phi[order] = partial;
    variance *= 1 - square(partial);
    gain *= 1 - partial;
    penalty *= penalty_step;
  }
  return density;
}

/// From a Bartlett window with the bandwidth of Andrews (1991), after AR(1) prewhitening (Andrews
/// and Monahan 1992), without which short windows of a correlated chain look too precise.
inline double lag_window_density(Lags& gamma) {
  const Index n = gamma.moments().n;
  if (gamma.compute(3)[0] == 0) return 0;
  const double rho = std::clamp(gamma[1] / gamma[0], -0.97, 0.97);
  const auto whitened = [&](Index k) {
    return (1 + rho * rho) * gamma[k] - rho * (gamma[std::abs(k - 1)] + gamma[k + 1]);
  };
  const double left = std::clamp(whitened(1) / whitened(0), -0.97, 0.97);
  const double bandwidth =
      std::min(1.1447 * std::cbrt(square(2 * left / (1 - left * left)) * double(n)), double(n - 1));
  gamma.compute(Index(std::ceil(bandwidth)) + 1);
  double density = whitened(0);
  for (Index k = 1; double(k) < bandwidth; ++k)
    density += 2 * (1 - double(k) / bandwidth) * whitened(k);
  return std::max(density, 0.0) / square(1 - rho);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

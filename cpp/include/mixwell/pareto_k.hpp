// How heavy the tails of the draws are (Vehtari et al. 2024).
#pragma once

#include "detail/support/prologue.hpp"

#include "ess.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

inline constexpr Index shortest_pareto_tail = 5;

/// How many of `size` draws make a tail, if they are worth `ess` independent ones.
inline Index pareto_tail_length(Index size, double ess) {
  const double length = ess > 225 ? 3 * std::sqrt(square(double(size)) / ess) : double(size) / 5;
  return std::max(shortest_pareto_tail, std::min(Index(length), size / 2));
}

/// The shape of a generalised Pareto distribution, fitted to ascending exceedances (Zhang and
/// Stephens 2009) and shrunk towards 0.5. NaN if a quarter of them tie with the least.
inline double pareto_shape(std::span<const double> x, const Poll& poll) {
  const double count = double(x.size());
  const double quartile = x[std::size_t(count / 4 + 0.5) - 1];
  if (!(quartile > x.front())) return undefined;
  const auto shape_at = [&](double theta) {
    double total = 0;
    for (const double value : x) total += std::log1p(-theta * value);
    return total / count;
  };

  const Index points = 30 + Index(std::sqrt(count));
  std::vector<double> thetas, log_likelihoods;
  for (Index j = 1; j <= points; ++j) {
    if (j % 64 == 0) poll();
    const double theta =
        1 / x.back() + (1 - std::sqrt(double(points) / (double(j) - 0.5))) / (3 * quartile);
    const double k = shape_at(theta);
    thetas.push_back(theta);
    log_likelihoods.push_back(count * (std::log(-theta / k) - k - 1));
  }
  const double best = *std::max_element(log_likelihoods.begin(), log_likelihoods.end());
  double weighted = 0;
  double weights = 0;
  for (Index j = 0; j < points; ++j) {
    const double weight = std::exp(log_likelihoods[j] - best);
    weighted += weight * thetas[j];
    weights += weight;
  }
  return (count * shape_at(weighted / weights) + 5) / (count + 10);
}

inline ParetoK pareto_k_of(Parameter& x) {
  if (!x.usable(fewest_for_ess)) return {.flags = x.flags()};
  const double split_size = double(x.split().count() * x.split().length());
  const double ess = ess_of_tails(x) / split_size * double(x.size());
  const Index length = pareto_tail_length(x.size(), ess);
  const double* sorted = x.sorted().values;
  const Index last = x.size() - 1;
  const auto scaled = [&](Index i) { return sorted[i] * x.scale(); };
  std::vector<double> left, right;
  for (Index i = 1; i <= length; ++i) {
    left.push_back(scaled(length) - scaled(length - i));
    right.push_back(scaled(last - length + i) - scaled(last - length));
  }
  // A tail of ties is a bound, and the other tail then decides.
  const double k = std::fmax(pareto_shape(left, x.poll()), pareto_shape(right, x.poll()));
  if (std::isnan(k)) return {.flags = Flags(x.flags() | flag::ties)};
  return {k, k < 0.99 ? std::pow(10, 1 / (1 - std::max(0.0, k))) : infinity, 0};
}

}  // namespace detail

/// NaN, with a flag, for a parameter that is constant, not finite, or tied in both tails, and for
/// fewer than 12 draws a chain.
inline std::vector<ParetoK> pareto_k(const DrawsArgument& draws, const Execution& execution = {}) {
  return detail::map_parameters(draws, execution, detail::pareto_k_of);
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

// Tells a chain that mixes slowly from one that mixes well around a moving level.
#pragma once

#include "../../parameter/parameter.hpp"
#include "../contrast.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The sum of the squared distances between the values of `x` that are `lag` apart.
inline double squared_distances(const double* x, Index n, Index lag) {
  return sum_over(x, n - lag, [=](auto v, Index t) {
    const auto step = load_like(v, x + t + lag) - v;
    return step * step;
  });
}

/// By how much `count` chains' mean squared distance grows from `lag` to four times that.
inline double distance_growth(const double* x, Index count, Index n, Index lag) {
  double at_lag = 0, at_four = 0;
  for (const double* chain = x; chain < x + count * n; chain += n) {
    at_lag += squared_distances(chain, n, lag) / double(n - lag);
    at_four += squared_distances(chain, n, 4 * lag) / double(n - 4 * lag);
  }
  return at_four / at_lag;
}

/// The same of the draws themselves, for the ranks of chains that are apart are distorted. It takes
/// absolute distances, so that a jump or a far start does not decide it.
inline double growth_of_draws(const Parameter& x, Index lag) {
  const auto mean_distance = [&](Index apart) {
    const double scale = x.scale();
    double total = 0;
    for (Index c = 0; c < x.chains(); ++c)
      for (Index t = apart; t < x.draws(); ++t)
        total += std::abs(x.chain(c)[t] * scale - x.chain(c)[t - apart] * scale);
    return total / double(x.draws() - apart);
  };
  return square(mean_distance(4 * lag) / mean_distance(lag));
}

/// Whether distance grows as a random walk's does. Noise around a trend shows no growth.
inline bool is_a_walks(double growth) {
  return growth > tuned::least_walk_growth && growth < tuned::most_walk_growth;
}

inline bool wanders(const double* scores, Index count, Index n) {
  return is_a_walks(distance_growth(scores, count, n, ceil_div(n, tuned::walk_lags_per_chain)));
}

inline bool all_wander(const Parameter& x, const double* scores) {
  return wanders(scores, x.chains(), x.draws()) ||
         is_a_walks(growth_of_draws(x, ceil_div(x.draws(), tuned::walk_lags_per_chain)));
}

/// Whether each chain crosses its own range many times, wherever the others are.
inline bool mixes_within(const Parameter& x, const double* scores, const LongRun& run) {
  const Index n = x.draws(), lag = ceil_div(n, tuned::mode_lags_per_chain);
  if (double(n) < tuned::least_ess_in_a_mode * run.tau) return false;
  const double growth =
      std::fmax(distance_growth(scores, x.chains(), n, lag), growth_of_draws(x, lag));
  return !(growth > tuned::most_growth_in_a_mode);
}

/// The chains that wander while most do not.
inline std::vector<Index> lagging_chains(const double* scores, Index n, const LongRun& run,
                                         const Budget& budget) {
  constexpr Index waves = tuned::lagging_waves;
  static_assert(waves < first_cosine + LongRun::cosines_kept);
  const Index m = std::ssize(run.chains);
  std::vector<double> shares(m);
  for (Index c = 0; c < m; ++c)
    for (Index k = 1; k <= waves; ++k)
      shares[c] += square(run.chains[c][k]) / (run.squares[c] + 1e-300);
  std::vector<double> ordered = shares;
  std::nth_element(ordered.begin(), ordered.begin() + (m - 1) / 2, ordered.end());
  const double usual = ordered[(m - 1) / 2], df = double(waves * (m / 2));
  std::vector<Index> lagging;
  for (Index c = 0; c < m; ++c)
    if (shares[c] > tuned::lagging_share &&
        surprise(waves * shares[c] / usual, waves, df) > budget.needed(share::lagging, double(m)) &&
        wanders(scores + c * n, 1, n))
      lagging.push_back(c);
  return lagging;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

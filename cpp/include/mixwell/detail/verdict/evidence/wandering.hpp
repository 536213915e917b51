// Tells a chain that mixes slowly from one that mixes well around a moving level.
#pragma once

#include "../contrast.hpp"

namespace mixwell::detail {

/// Whether `count` chains' squared distances grow about in proportion to the lag, as a random
/// walk's do. Noise around a trend or a transient shows no growth.
inline bool wanders(const double* x, Index count, Index n) {
  const auto squared_distances = [&](Index lag) {
    double total = 0;
    for (const double* chain = x; chain < x + count * n; chain += n) {
      total += sum_over(chain, n - lag, [=](auto v, Index t) {
        const auto step = load_like(v, chain + t + lag) - v;
        return step * step;
      });
    }
    return total;
  };
  const Index lag = ceil_div(n, tuned::walk_lags_per_chain);
  const double growth = squared_distances(4 * lag) / squared_distances(lag);
  return growth > tuned::least_walk_growth && growth < tuned::most_walk_growth;
}

/// The chains that wander while most do not.
inline std::vector<Index> lagging_chains(const double* scores, Index n, const LongRun& run,
                                         const Budget& budget) {
  constexpr Index waves = tuned::lagging_waves;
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

}  // namespace mixwell::detail

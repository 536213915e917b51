// A pair whose correlation differs between chains.
#pragma once

#include "sketch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases dependence_phrases{
    Kind::dependence, "The dependence between {p} differs in {c}",
    "The marginals agree and the joint distribution does not. Plot the pair by chain, and look for "
    "a sign symmetry or a second mode.",
    "The dependence between {p} differs between the chains"};

inline std::optional<Symptom> dependence(const Window& window, Index a, Index b) {
  const Index m = window.draws.chains(), kept = window.thinned.draws();
  const std::int8_t* u = window.sketches[a].scores.data();
  const std::int8_t* v = window.sketches[b].scores.data();
  std::vector<double> correlations(m);
  for (Index c = 0; c < m; ++c) {
    int products = 0, squares = 1;
    for (Index i = c * kept; i < (c + 1) * kept; ++i) {
      products += u[i] * v[i];
      squares += u[i] * u[i] + v[i] * v[i];
    }
    correlations[c] = 2.0 * products / squares;
  }
  const Range range = range_of(correlations.data(), m);
  if (range.high - range.low < tuned::least_correlation_difference) return {};

  // A chain's correlation less the common one, r, is the mean of a b - r (a^2 + b^2) / 2.
  const double r = mean_of(correlations);
  std::vector<double> series(m * kept);
  for (Index i = 0; i < m * kept; ++i)
    series[i] = u[i] * v[i] - r / 2 * (u[i] * u[i] + v[i] * v[i]);
  const Contrast contrast =
      Contrast::of_means(LongRun(window.thinned, series.data(), m, kept), kept);
  const double partners = double(window.usable.size()) / 2;
  if (contrast.test().surprise <= window.standards.budget.needed(share::dependence, partners))
    return {};

  const std::vector<Index> chains = contrast.blame();
  for (double& each : correlations) each = std::round(100 * each) / 100;
  Symptom found{&dependence_phrases, Severity::failed, chains, range.high - range.low,
                "their rank correlation " + window.standards.places.compare(correlations, chains)};
  found.parameters = {a, b};
  found.direction = {window.sketches[a].weight(1), window.sketches[b].weight(r < 0 ? 1 : -1)};
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

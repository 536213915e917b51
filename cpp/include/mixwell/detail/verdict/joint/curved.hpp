// A pair whose dependence differs between chains in a way that no correlation shows: a bend, a
// funnel or a ring. Each is a correlation after all, once one parameter or both are taken as sizes.
#pragma once

#include "sign_table.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases curved_phrases{
    Kind::dependence, "The curved dependence between {p} differs in {c}",
    "The marginals and the correlation agree, and the joint distribution does not. Plot the pair "
    "by chain, and look for a second mode or a region that some chains miss.",
    "The curved dependence between {p} differs between the chains"};

/// A parameter's scores, or with `size` their distances from 0.
struct Term {
  Index parameter;
  bool size;
};

/// Standardised in each chain.
inline std::vector<double> series_of(Term term, const Window& window) {
  const std::vector<std::int8_t>& scores = window.sketches[term.parameter].scores;
  std::vector<double> series(scores.begin(), scores.end());
  if (term.size)
    for (double& each : series) each = std::abs(each);
  const Index kept = window.thinned.draws();
  for (Index first = 0; first < std::ssize(series); first += kept) {
    const std::span chain(series.data() + first, kept);
    const double mean = mean_of(chain), unit = 1 / std::sqrt(variance_of(chain) + 1e-12);
    for (double& each : chain) each = (each - mean) * unit;
  }
  return series;
}

inline std::optional<Symptom> curved_dependence(const Window& window, Term a, Term b,
                                                double tests) {
  const Index m = window.draws.chains(), kept = window.thinned.draws();
  std::vector<double> products = series_of(a, window);
  const std::vector<double> other = series_of(b, window);
  for (Index i = 0; i < m * kept; ++i) products[i] *= other[i];
  const Contrast contrast =
      Contrast::of_means(LongRun(window.thinned, products.data(), m, kept), kept);
  if (contrast.test().surprise <= window.standards.budget.needed(share::curved_dependence, tests))
    return {};

  std::vector<double> correlations;
  for (const double value : contrast.values)
    correlations.push_back(std::round(100 * value / std::sqrt(double(kept))) / 100);
  const std::vector<Index> chains = contrast.blame();
  const char* size = "the distance from the median of ";
  return Symptom{&curved_phrases,
                 Severity::failed,
                 chains,
                 contrast.range(),
                 concat("the correlation of ", a.size ? size : "", "{0} with ", b.size ? size : "",
                        "{1} ", window.standards.places.compare(correlations, chains)),
                 {a.parameter, b.parameter}};
}

/// For each parameter that `symptoms` do not name, tests the oddest of its near partners. Returns
/// how far apart they may stand.
inline Index check_curved_pairs(const Window& window, std::vector<Symptom>& symptoms) {
  const std::vector<Index> usable = window.usable_apart_from(symptoms);
  const Index m = window.draws.chains(), count = std::ssize(usable);
  const Index reach = tuned::curved_pairs / std::max<Index>(count, 1);
  const double screen = count > tuned::few_parameters ? tuned::screened_curved_difference
                                                      : tuned::screened_difference;
  const Index signs = std::min(window.thinned.draws(), tuned::sketched_signs);
  // Sampling noise is a larger part of fewer signs.
  const double least = screen * std::sqrt(double(signs * tuned::sketched_signs)) * double(m - 1);
  const SignTable tables[] = {{window, usable, &Sketch::signs}, {window, usable, &Sketch::outer}};
  window.share_out(count, symptoms, [&](Index i, std::vector<Symptom>& found, const Poll&) {
    std::optional<std::pair<Term, Term>> oddest;
    Largest oddness{Index(least)};
    const Index end = std::min(count, i + 1 + reach);
    for (Index first = i + 1; first < end; first += Disagreements::most) {
      const Index partners = std::min(Disagreements::most, end - first);
      for (const auto& [own_size, other_size] :
           {std::pair{true, false}, {false, true}, {true, true}}) {
        const Disagreements pairs =
            tables[own_size].compare(i, tables[other_size], first, partners);
        if (oddness.consider(pairs.oddness, first, partners))
          oddest = {{usable[i], own_size}, {usable[oddness.partner], other_size}};
      }
    }
    const double tests = 3 * std::min(double(reach), double(count) / 2);
    if (oddest)
      add_if_found(found, curved_dependence(window, oddest->first, oddest->second, tests));
  });
  return reach;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

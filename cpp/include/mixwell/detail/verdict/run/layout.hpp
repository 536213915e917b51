// Axes that may not be what they were taken for.
#pragma once

#include "../passes.hpp"
#include "axes.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases layout_phrases{Kind::layout, "The axes look swapped: {n}", "{f}"};

/// Whether each chain continues the one before it, as the steps of a sampler do, while the draws
/// do not. It only compares distances, so tails and scales do not matter.
inline bool chains_form_a_series(const DrawsView& draws) {
  const Index m = draws.chains(), n = draws.draws();
  if (m < tuned::fewest_series_chains || n < 3) return false;
  struct Tally {
    double nearer = 0, decided = 0;

    void add(double distance, double other) {
      nearer += distance < other;
      decided += distance < other || distance > other;
    }
    /// By three standard errors, even if every parameter tells the same.
    bool is_high(double parameters) const {
      const double share = nearer / decided;
      return share > tuned::series_share && share > 0.5 + 1.5 / std::sqrt(decided / parameters);
    }
  } against_later_draw, against_distant_chain;

  const Index parameters = std::min(draws.parameters(), tuned::series_parameters);
  const Index places = (m - 1) * (n - 2), sampled = std::min(places, tuned::series_values);
  for (Index k = 0; k < sampled; ++k) {
    const Index at = k * places / sampled, c = at / (n - 2), t = at % (n - 2);
    for (Index j = 0; j < parameters; ++j) {
      const Index p = j * draws.parameters() / parameters;
      const double value = draws(c, t, p), distance = std::abs(draws(c + 1, t, p) - value);
      // Two draws on, since the very next draw of an antithetic chain is far away.
      against_later_draw.add(distance, std::abs(draws(c, t + 2, p) - value));
      against_distant_chain.add(distance, std::abs(draws((c + m / 2) % m, t, p) - value));
    }
  }
  return against_later_draw.is_high(double(parameters)) &&
         against_distant_chain.is_high(double(parameters));
}

inline std::optional<Symptom> layout(const DrawsView& draws, Axes axes) {
  if (axes == Axes::stated) return {};
  const Index m = draws.chains(), n = draws.draws();
  const std::string shape = concat("read as ", counted(m, "chain"), " of ", counted(n, "draw"));
  if (chains_form_a_series(draws))
    return Symptom{&layout_phrases,
                   Severity::failed,
                   {},
                   0,
                   shape + ", each chain continues the one before it, and the draws do not"};
  if (axes == Axes::declared || m <= n) return {};
  const bool surely = m >= tuned::surely_swapped_chains && m > tuned::surely_swapped_ratio * n;
  return Symptom{&layout_phrases,
                 surely ? Severity::failed : Severity::marginal,
                 {},
                 0,
                 shape + ", there are more chains than draws"};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

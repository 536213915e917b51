// A chain that is a little too wide, or too narrow, in many parameters at once.
#pragma once

#include "sketch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases pooled_scale_phrases{
    Kind::scale, "The scale of {p}, taken together, differs in {c}",
    "No single parameter shows it. Compare the chains' step sizes and any scale that these "
    "parameters share, and warm up for longer.",
    "The scale of {p}, taken together, differs between the chains"};

/// The sum of the squared scores at each draw. Its own long-run variance allows for any correlation
/// between the parameters.
class PooledScale {
 public:
  /// `first` is the index of the window's first parameter in the run.
  void add(const Window& window, Index first) {
    const Index kept = window.thinned.draws();
    squares_.resize(window.draws.chains() * kept);
    for (Index p : window.usable) {
      const Sketch& sketch = window.sketches[p];
      parameters_.push_back(first + p);
      for (Index c = 0; c < window.draws.chains(); ++c) {
        const float mean = float(sketch.standardised[c].first),
                    unit = float(1 / sketch.standardised[c].second);
        const std::int8_t* MIXWELL_RESTRICT scores = &sketch.scores[c * kept];
        double* MIXWELL_RESTRICT sums = &squares_[c * kept];
        for (Index t = 0; t < kept; ++t) {
          const float score = float(scores[t]) * unit + mean;
          sums[t] += score * score;
        }
      }
    }
  }

  std::optional<Symptom> check(Index chains, const Standards& standards) const {
    if (std::ssize(parameters_) < tuned::fewest_pooled) return {};
    const Index kept = std::ssize(squares_) / chains;
    const Contrast contrast =
        Contrast::of_means(LongRun(WaveBasis(kept), squares_.data(), chains, kept), kept);
    const Budget of_the_run{standards.budget.alpha, 1};
    if (contrast.test().surprise <= of_the_run.needed(share::pooled_scale)) return {};
    const double usual = mean_of(contrast.values);
    std::vector<double> ratios;
    for (const double value : contrast.values) ratios.push_back(std::sqrt(value / usual));
    const std::vector<Index> blamed = contrast.blame();
    return Symptom{
        &pooled_scale_phrases,
        Severity::failed,
        blamed,
        0,
        "their mean sd, over that of all chains, " + standards.places.compare(ratios, blamed),
        parameters_};
  }

 private:
  std::vector<double> squares_;
  std::vector<Index> parameters_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

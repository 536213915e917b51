// A chain that mixes far more slowly than the rest.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases lagging_phrases{
    Kind::slow_mixing, "The mixing of {p} is far slower in {c}",
    "Compare the chains' step sizes, and warm up for longer. Else run at least {n} more draws in "
    "each chain."};

inline std::optional<Symptom> lagging(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  if (evidence.lagging.empty() || evidence.far_start) return {};
  Parameter& x = subject.x;
  std::vector<double> correlations;
  for (Index c = 0; c < x.chains(); ++c) {
    const Lags& lags = x.lags(x.window(x.chain(c), x.draws())).compute(2);
    correlations.push_back(lags[0] > 0 ? std::round(1000 * lags[1] / lags[0]) / 1000 : 1);
  }
  return Symptom{&lagging_phrases, Severity::failed, evidence.lagging, 1 / evidence.least_ess(),
                 "the correlation of successive draws " +
                     subject.places().compare(correlations, evidence.lagging)};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

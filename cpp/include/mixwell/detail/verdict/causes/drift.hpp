// A trend in location or in spread.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases drift_phrases{
    Kind::drift, "There is drift of {p} in {c}",
    "The run is not stationary. Warm up for longer; if it goes on, check that the posterior is "
    "proper and identified."};

inline Symptom drift_in(const std::vector<Index>& chains, bool of_spread, const Subject& subject) {
  const Index n = subject.x.draws();
  const auto over = [&](Index from, Index to) {
    return of_spread ? subject.widths(quoted_tail, from, to) : subject.centres(from, to);
  };
  const std::vector<double> first = over(0, n / 4), last = over(n - n / 4, n);
  Index c = chains[0];
  for (Index other : chains)
    if (std::abs(last[other] - first[other]) > std::abs(last[c] - first[c])) c = other;
  const int count = digits_to_tell(first[c], last[c]);
  return {&drift_phrases, Severity::failed, chains, subject.evidence.row.rhat,
          concat(of_spread ? "the width of the central 80% " : subject.centre_name(), "of ",
                 subject.places().chain(c), " goes from ", digits(first[c], count),
                 " in the first quarter to ", digits(last[c], count), " in the last",
                 subject.sd_and_rhat())};
}

inline std::optional<Symptom> drift(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  const std::optional<Suspect>& trend = evidence.trend;
  const Contrast& trends = evidence.trends;
  // A slow transient narrows the folded scores, but it is the location that moves.
  if (trend && !(trend->of_spread && evidence.transient.excess))
    return drift_in(trend->contrast.blame(), trend->of_spread, subject);
  if (evidence.transient.excess) return drift_in(trends.blame(), false, subject);
  if (!evidence.shifted()) return {};
  // A chain that drifts away has another mean too.
  const Index c = evidence.difference->worst_chain;
  const double own_trend = surprise(square(trends.values[c]) / trends.variances[c], 1, trends.df);
  if (own_trend <= std::log(tuned::odds_of_own_trend)) return {};
  return drift_in({c}, false, subject);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Everything that is measured of one parameter, as plain data. The causes interpret it.
#pragma once

#include "../../../summary.hpp"
#include "../standards.hpp"
#include "frozen_stretches.hpp"
#include "transient.hpp"
#include "wandering.hpp"

namespace mixwell::detail {

/// A comparison of the chains that came out beyond chance.
struct Suspect {
  Contrast contrast;
  Index worst_chain;
  bool of_spread;
  double tail = 0;  ///< The probability of the tail that it was about, if any.
};

struct Evidence {
  SummaryRow row;
  bool usable = false;  ///< Finite, not constant, and long enough. If not, the rest is empty.
  bool untied = false;
  /// The longest autocorrelation time within chains: of the scores, their folds and their tails.
  double tau = 0;
  bool wandering = false;      ///< All chains move as random walks do, and too slowly to judge.
  std::vector<Index> lagging;  ///< The chains that wander while most do not.
  Contrast trends{};
  std::optional<Suspect> difference, trend, tails;
  Transient transient;
  bool far_start = false;  ///< A first draw lies far beyond all later ones.
  std::vector<Stretch> frozen;

  double least_ess() const { return std::fmin(row.ess_bulk, row.ess_tail); }
  bool shifted() const { return difference && !difference->of_spread; }
};

/// Sees a parameter's normal scores while they last, for the checks that involve others.
using ScoreReader = std::function<void(const double* scores, const LongRun& run)>;

/// Notes the series' autocorrelation time in the evidence.
inline LongRun measure(Parameter& x, const double* series, const Standards& standards,
                       Evidence& evidence) {
  x.poll()();
  LongRun run(standards.whole, series, x.chains(), x.draws());
  evidence.tau = std::max(evidence.tau, run.tau);
  return run;
}

/// The function of each score, in the parameter's spare memory.
template <class Function>
const double* transformed(Parameter& x, const double* scores, Function function) {
  double* series = x.spare(x.size());
  for (Index i = 0, size = x.size(); i < size; ++i) series[i] = function(scores[i]);
  return series;
}

/// Keeps the contrast if it is beyond chance, and clearly larger than the one that is kept.
inline void suspect(std::optional<Suspect>& kept, Contrast contrast, double needed, bool of_spread,
                    double tail = 0) {
  const Contrast::Result result = contrast.test();
  if (result.surprise <= needed) return;
  if (kept && contrast.range() <= tuned::spread_over_shift * kept->contrast.range()) return;
  kept = {std::move(contrast), result.worst, of_spread, tail};
}

inline void weigh_scores(Parameter& x, const Standards& standards, const ScoreReader& reader,
                         Evidence& evidence) {
  const Index n = x.draws();
  const Budget& budget = standards.budget;
  const double* z = x.last_scores();
  const LongRun run = measure(x, z, standards, evidence);
  reader(z, run);
  evidence.trends = Contrast::of_trends(run, n);
  suspect(evidence.difference, Contrast::of_means(run, n), budget.needed(share::location), false);
  suspect(evidence.trend, evidence.trends, budget.needed(share::drift), false);
  evidence.untied = variance_of({z, std::size_t(x.size())}) > tuned::least_untied_variance;
  evidence.wandering = run.tau > standards.slowest && wanders(z, x.chains(), n);
  if (evidence.untied) evidence.lagging = lagging_chains(z, n, run, budget);
  // Chains that all wander have odd starts of their own making.
  if (evidence.untied && !evidence.wandering)
    evidence.transient = early_means(z, n, run, standards.half, 1, budget);

  for (const double side : {-1, 1}) {
    const double* in_tail =
        transformed(x, z, [=](double v) { return side * v > tuned::tail_score ? 1.0 : 0.0; });
    const double probability = side < 0 ? tuned::tail_probability : 1 - tuned::tail_probability;
    suspect(evidence.tails, Contrast::of_means(measure(x, in_tail, standards, evidence), n),
            budget.needed(share::tails / 4), true, probability);
  }
}

/// The probability that stands for both far tails in a `Suspect`.
inline constexpr double far_tails = 0.01;

inline void weigh_folded_scores(Parameter& x, const Standards& standards, Evidence& evidence) {
  const Index n = x.draws();
  const Budget& budget = standards.budget;
  const double* z = x.last_scores();
  const LongRun run = measure(x, z, standards, evidence);
  suspect(evidence.difference, Contrast::of_means(run, n), budget.needed(share::scale), true);
  if (!evidence.trend)
    suspect(evidence.trend, Contrast::of_trends(run, n), budget.needed(share::drift_of_spread),
            true);
  if (evidence.untied && !evidence.wandering && !evidence.transient.excess)
    evidence.transient =
        early_means(z, n, run, standards.half, tuned::early_spread_caution, budget);

  const double* excess =
      transformed(x, z, [](double v) { return square(std::max(v - tuned::far_score, 0.0)); });
  Contrast contrast = Contrast::of_means(measure(x, excess, standards, evidence), n);
  contrast.small_effect /= 2;  // few draws carry it
  suspect(evidence.tails, std::move(contrast), budget.needed(share::tails / 2), true, far_tails);
}

inline void weigh_draws(Parameter& x, const Standards& standards, Evidence& evidence) {
  const Transient first_draws = far_first_draws(x, evidence.tau, standards.budget);
  evidence.far_start = first_draws.excess > 0;
  if (evidence.far_start && (!evidence.transient.excess || evidence.transient.gradual))
    evidence.transient = first_draws;
  // In the middle of a run, a stretch unlike what follows is a change, not a start.
  if (!standards.from_the_start) evidence.transient.gradual = true;
  evidence.frozen = frozen_stretches(x, standards.budget);
}

/// The summary's row is made on the way, from the same sort and the same scores.
inline Evidence gather_evidence(Parameter& x, const Standards& standards,
                                const ScoreReader& reader) {
  Evidence evidence;
  evidence.usable = x.usable(fewest_for_ess);
  summarise_moments(x, evidence.row);
  const double bulk_rhat = summarise_bulk(x, evidence.row);
  if (evidence.usable) weigh_scores(x, standards, reader, evidence);
  const double folded_rhat = summarise_tails(x, evidence.row);
  if (evidence.usable) weigh_folded_scores(x, standards, evidence);
  finish_row(evidence.row, bulk_rhat, folded_rhat, x.flags());
  if (evidence.usable) weigh_draws(x, standards, evidence);
  return evidence;
}

}  // namespace mixwell::detail

// Everything that is measured of one parameter, as plain data. The causes interpret it.
#pragma once

#include "../../../summary.hpp"
#include "../standards.hpp"
#include "frozen_stretches.hpp"
#include "gathering.hpp"
#include "groups.hpp"
#include "level_changes.hpp"
#include "shape.hpp"
#include "transient.hpp"
#include "wandering.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// A comparison of the chains that came out beyond chance.
struct Suspect {
  Contrast contrast;
  double surprise;  ///< Beyond what is needed.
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
  bool wandering = false;  ///< All chains move as random walks do, and too slowly to judge.
  bool slow = false;       ///< So slow that its other faults may follow from that.
  bool mixes_within =
      true;  ///< Each chain by itself. It is measured only if they differ or are slow.
  std::vector<Index> lagging;  ///< The chains that wander while most do not.
  Contrast trends{};
  std::optional<Suspect> difference, trend, tails;
  Transient transient;
  bool far_start = false;  ///< A first draw lies far beyond all later ones.
  std::vector<Stretch> frozen;
  std::vector<LevelChange> level_changes;
  ShapeDifference shape;
  std::optional<Gathering> gathering;

  // Of superchains, and of several ensembles.
  std::optional<GroupDifference> group_difference;
  double nested_rhat = undefined;
  double ess_of_chain_means =
      undefined;  ///< For superchains, which may be too short for any other.
  double common_move = 0;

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

/// The function of each score, in the parameter's spare memory. It is generic: see `sum_over`.
template <class Function>
const double* transformed(Parameter& x, const double* scores, Function function) {
  double* series = x.spare(x.size());
  map_values(scores, x.size(), series, function);
  return series;
}

/// Keeps the contrast if it is beyond chance, and clearly larger than the one that is kept.
inline void suspect(std::optional<Suspect>& kept, Contrast contrast, double needed, bool of_spread,
                    double tail = 0) {
  const Contrast::Result result = contrast.test();
  if (result.surprise <= needed) return;
  if (kept && contrast.range() <= tuned::spread_over_shift * kept->contrast.range()) return;
  kept = {std::move(contrast), result.surprise - needed, result.worst, of_spread, tail};
}

/// What concerns related chains and the sampler, from the scores or from the folded scores.
inline void weigh_groups_and_divergences(Parameter& x, const double* z, bool folded,
                                         const Standards& standards, Evidence& evidence) {
  if (!standards.groups.empty() && !evidence.group_difference)
    evidence.group_difference =
        group_difference(moments_of(z, x.chains(), x.draws()), folded, standards);
  if (evidence.gathering) return;
  const double mean = mean_score_of_divergences(z, x.size(), standards);
  if (mean > 0)
    evidence.gathering =
        gathering_at(folded ? Gathering::both_tails : Gathering::high, x, standards);
  if (mean < 0 && !folded) evidence.gathering = gathering_at(Gathering::low, x, standards);
}

inline void weigh_shape(Parameter& x, const double* z, double tau, const Standards& standards,
                        Evidence& evidence) {
  if (x.chains() < 2 || x.draws() < tuned::fewest_shape_draws || tau > standards.slowest) return;
  evidence.shape = interval_difference(x, tau, standards);
  if (!evidence.untied) return;
  ShapeDifference skew = skew_difference(x, z, tau, standards);
  if (skew.surprise > evidence.shape.surprise) evidence.shape = std::move(skew);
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
  const bool long_time = run.tau > tuned::slow_part * standards.slowest;
  if (evidence.difference || evidence.trend || long_time)
    evidence.mixes_within = mixes_within(x, z, run);
  // A walk that happens to go one way has a short time, since the line takes up its variance.
  evidence.wandering = (run.tau > standards.slowest || !evidence.mixes_within) && all_wander(x, z);
  evidence.slow = long_time || evidence.wandering;
  if (standards.relation == Relation::independent) weigh_shape(x, z, run.tau, standards, evidence);
  weigh_groups_and_divergences(x, z, false, standards, evidence);
  if (evidence.untied) evidence.lagging = lagging_chains(z, n, run, budget);
  // Chains that all wander have odd starts of their own making.
  if (evidence.untied && !evidence.wandering) {
    evidence.transient = early_means(z, n, run, standards.half, 1, budget, x.poll());
    if (evidence.transient.excess && recurs(evidence.transient, x)) evidence.transient = {};
  }

  for (const double side : {-1, 1}) {
    const double* in_tail =
        transformed(x, z, [=](auto v) { return one_if_above(side * v, tuned::tail_score); });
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
  if (evidence.untied && !evidence.wandering && !evidence.transient.excess) {
    evidence.transient =
        early_means(z, n, run, standards.half, tuned::early_spread_caution, budget, x.poll());
    evidence.transient.of_spread = true;
    if (evidence.transient.excess && recurs(evidence.transient, x)) evidence.transient = {};
  }
  weigh_groups_and_divergences(x, z, true, standards, evidence);

  const double* excess = transformed(x, z, [](auto v) {
    const auto beyond = greater(v - tuned::far_score, decltype(v){});
    return beyond * beyond;
  });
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

  // A change of level shows in something else too, which spares healthy parameters the search.
  const DiagnoseOptions usual;
  const bool troubled = evidence.difference || evidence.trend || evidence.tails ||
                        evidence.transient.excess || evidence.shape.surprise ||
                        evidence.row.rhat > usual.rhat_threshold ||
                        evidence.least_ess() < usual.ess_threshold;
  if (!troubled) return;
  const double noise = noise_sd(x);
  for (Index c = 0; c < x.chains(); ++c) {
    x.poll()();
    if (const std::optional<LevelChange> change = level_change(x, c, noise))
      evidence.level_changes.push_back(*change);
  }
}

/// Superchains are compared with each other, and no chain is judged by itself.
inline void weigh_superchains(Parameter& x, const Standards& standards, Evidence& evidence) {
  const Index m = x.chains(), n = x.draws();
  const double* z = x.unsplit_scores(false);
  const ChainMoments moments = moments_of(z, m, n);
  evidence.ess_of_chain_means = double(m) * moments.marginal() / moments.between();
  evidence.common_move = common_move(z, m, n, standards);
  weigh_groups_and_divergences(x, z, false, standards, evidence);
  weigh_groups_and_divergences(x, x.unsplit_scores(true), true, standards, evidence);
}

/// The summary's row is made on the way, from the same sort and the same scores.
inline Evidence gather_evidence(Parameter& x, const Standards& standards,
                                const ScoreReader& reader) {
  Evidence evidence;
  const bool nested = standards.relation == Relation::superchains;
  evidence.usable = x.usable(nested ? 1 : fewest_for_ess);
  const bool by_chain = evidence.usable && !nested;
  summarise_moments(x, evidence.row);
  const double bulk_rhat = summarise_bulk(x, evidence.row);
  if (by_chain) weigh_scores(x, standards, reader, evidence);
  const double folded_rhat = summarise_tails(x, evidence.row, by_chain);
  if (by_chain) weigh_folded_scores(x, standards, evidence);
  finish_row(evidence.row, bulk_rhat, folded_rhat, x.flags());
  if (by_chain) weigh_draws(x, standards, evidence);
  if (evidence.usable && nested) weigh_superchains(x, standards, evidence);
  if (evidence.usable && !standards.groups.empty())
    evidence.nested_rhat = basic_nested_rhat(x.series(x.whole()).moments(), standards.groups);
  return evidence;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// What the walkers of an ensemble can show. They are not independent, and R-hat between healthy
// ones is about sqrt(1 + 2 tau / n), so they are held to emcee's rule on their length instead.
#pragma once

#include "drift.hpp"
#include "separate_modes.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases lost_walker_phrases{
    Kind::separate_modes, "The ensemble has lost {c}, in {p}",
    "A lost walker rarely comes back. If its density is far lower, start the ensemble again from "
    "the other walkers; else it has found a second mode.",
    "The walkers are in separate modes of {p}"};
inline constexpr Phrases short_ensemble_phrases{Kind::slow_mixing,
                                                "The ensemble has run too briefly for {p}",
                                                "About {n} more steps should clear it."};

inline std::optional<Symptom> lost_walker(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  if (!evidence.shifted()) return {};
  const std::vector<double> medians = subject.quantiles(0.5);
  const std::vector<double> widths = subject.widths(quoted_tail, 0, subject.x.draws());
  const Index m = std::ssize(medians);
  std::vector<double> work(m);
  const double centre = select_quantile(medians.data(), m, 0.5, work.data());
  // The usual walker's own sd; or while walkers hardly move, the spread between them.
  constexpr double sds_in_central_80 = 2.563;
  const double own = select_quantile(widths.data(), m, 0.5, work.data()) / sds_in_central_80;
  const double sd =
      evidence.mixes_within ? own : tuned::unmixed_walker_margin * std::max(own, evidence.row.mad);
  const std::vector<Index> suspects = evidence.difference->contrast.blame();
  std::vector<Index> lost;
  for (Index c : suspects)
    if (std::abs(medians[c] - centre) > tuned::lost_walker_shift * sd) lost.push_back(c);
  const bool stand_out = std::ssize(suspects) < m;
  if (lost.empty() || (!stand_out && !chains_do_not_overlap(subject))) return {};
  if (2 * std::ssize(lost) >= m) lost = indices_below(m);
  return Symptom{&lost_walker_phrases, Severity::failed, lost, evidence.row.rhat,
                 "the median " + subject.places().compare(medians, lost)};
}

inline std::optional<Symptom> short_ensemble(const Subject& subject) {
  const SummaryRow& row = subject.evidence.row;
  const double n = double(subject.x.draws()), times = row.ess_bulk / double(subject.x.chains());
  const double shortfall = std::fmax(tuned::ensemble_times / times,
                                     subject.standards.ess / subject.evidence.least_ess());
  if (!(shortfall > 1)) return {};
  Symptom found{&short_ensemble_phrases,
                shortfall * tuned::failing_part_of_ess > 1 ? Severity::failed : Severity::marginal,
                {},
                shortfall,
                times < tuned::ensemble_times
                    ? concat("its ", counted(Index(n), "step"), " are about ", digits(times, 2),
                             " autocorrelation times, and should be ", tuned::ensemble_times)
                    : concat("its ESS is ", decimals(subject.evidence.least_ess(), 0),
                             ", and should be ", subject.standards.ess)};
  // A time that rests on few of its own lengths is too short, however many walkers there are.
  const double margin =
      tuned::ess_margin * std::exp(tuned::time_uncertainty / 2 / std::sqrt(times));
  found.more_draws = round_count((std::max(tuned::least_growth, margin * shortfall) - 1) * n);
  return found;
}

inline std::optional<Symptom> far_too_short_ensemble(const Subject& subject) {
  const std::optional<Symptom> found = short_ensemble(subject);
  return found && found->failed() ? found : std::nullopt;
}

/// Only what all walkers do together is drift. One walker's trend is an excursion.
inline std::optional<Symptom> ensemble_drift(const Subject& subject) {
  if (!subject.evidence.trend) return {};
  const std::optional<Symptom> found = drift(subject);
  return found && std::ssize(found->chains) == subject.x.chains() ? found : std::nullopt;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

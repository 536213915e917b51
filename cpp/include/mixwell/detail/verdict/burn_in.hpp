// How many first draws of each chain a burn-in drops.
#pragma once

#include "judge.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Each round of the search takes a whole verdict, and the first is enough nine times in ten.
inline constexpr int most_burn_in_rounds = 5;
/// A long transient passes for drift or slow mixing, and then these parts of a chain are tried.
inline constexpr double parts_tried[] = {0.1, 0.25, 0.5};
/// Such a cut must multiply the least ESS by this. Cutting stationary draws lowers it.
inline constexpr double ess_gain_of_a_cut = 2;
}  // namespace tuned

/// What the verdict says of the draws after `cut`.
struct TriedCut {
  Index cut;
  Index further_cut = 0;
  std::vector<Kind> faults = {};
  double least_ess = undefined;

  TriedCut(const RunDescription& run, Index cut, const BlockSource& source,
           const Execution& execution)
      : cut(cut) {
    const Diagnosis found = verdict(run, cut, source, [](Index) { return ""; }, execution);
    for (const SummaryRow& row : found.summary.rows) least_ess = std::fmin(least_ess, row.ess_bulk);
    for (const Finding& finding : found.findings) {
      if (finding.severity != Severity::failed) continue;
      further_cut = std::max(further_cut, finding.burn_in);
      if (!has(finding.kind, trait::survives_any_cut) && !shows(finding.kind))
        faults.push_back(finding.kind);
    }
  }

  bool shows(Kind kind) const { return std::ranges::count(faults, kind) > 0; }

  std::string faults_in_words() const {
    const auto words = [&](Index k) {
      std::string name(name_of(faults[k]));
      std::ranges::replace(name, '_', ' ');
      return name;
    };
    return listed(indices_below(std::ssize(faults)), words, std::ssize(faults));
  }
};

/// Follows the verdict's own advice, in chains of `length`. It goes by the usual thresholds and by
/// the draws alone, so that functions which take neither thresholds nor statistics find the same.
inline TriedCut best_cut(const RunDescription& given, Index length, const BlockSource& source,
                         const Execution& execution) {
  RunDescription run{{}, given.parameters, given.lengths, given.padded_lengths};
  run.options.ensemble = given.options.ensemble;
  run.options.superchain_ids = given.options.superchain_ids;

  const TriedCut start(run, 0, source, execution);
  TriedCut best = start;
  for (int round = 0; round < tuned::most_burn_in_rounds && best.further_cut > 0; ++round) {
    const Index cut = best.cut + best.further_cut;
    if (double(cut) > tuned::longest_burn_in * double(length)) break;
    best = TriedCut(run, cut, source, execution);
  }
  if (best.faults.empty()) return best;
  for (const double part : tuned::parts_tried) {
    const Index cut = Index(part * double(length));
    if (cut <= best.cut) continue;
    const TriedCut other(run, cut, source, execution);
    const bool gains = other.least_ess > tuned::ess_gain_of_a_cut * best.least_ess;
    if (other.faults.empty() && (start.further_cut > 0 || gains)) return other;
  }
  return best.further_cut > 0 || best.shows(Kind::drift) ? start : best;
}

/// A fraction is of the draws in use, and a count must leave some of them. Only the automatic
/// burn-in reads the source.
inline Cut choose_cut(const RunDescription& run, const BlockSource& source,
                      const Execution& execution) {
  const BurnIn& asked = run.options.burn_in;
  require(asked.fraction >= 0 && asked.fraction < 1, "a fraction of burn-in",
          "be at least 0 and below 1", asked.fraction);
  require(asked.draws >= 0, "burn_in", "not be negative", asked.draws);
  require((asked.draws > 0) + (asked.fraction > 0) + asked.automatic <= 1, "burn_in",
          "be a count, a fraction or automatic", "more than one of those");
  const Index length = Lengths(run.lengths, run.padded_lengths).judged;
  if (asked.draws >= length)
    throw std::invalid_argument(
        concat("burn_in must leave some of the ", length, " draws a chain; got ", asked.draws));
  const auto dropped = [](Index draws) {
    return concat("the first ", draws, " draws of each chain were dropped as burn-in");
  };
  if (!asked.automatic) {
    const Index draws = asked.draws + std::min(part_of(length, asked.fraction), length - 1);
    return {draws, {draws > 0 ? dropped(draws) : ""}};
  }

  const TriedCut best = best_cut(run, length, source, execution);
  const bool faulty = !best.faults.empty();
  if (best.cut > 0) {
    const std::string rest = faulty ? "; the rest still shows " + best.faults_in_words() : "";
    return {best.cut, {dropped(best.cut) + ", found automatically" + rest, faulty}};
  }
  const std::string reason = faulty ? "no cut helps: the run shows " + best.faults_in_words()
                                    : "the first draws are like the rest";
  return {0, {"no burn-in was dropped, since " + reason, faulty}};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

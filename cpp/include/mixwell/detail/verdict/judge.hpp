// Makes a verdict of the evidence of all blocks.
#pragma once

#include <deque>

#include "block.hpp"
#include "effects.hpp"
#include "symptom.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Turns the evidence of all blocks into findings.
class Judge {
 public:
  explicit Judge(const Plan& plan)
      : plan_(plan), sampler_(tallies_of(plan.options.sampler, plan.lengths)) {
    for (Index k = 0; k < std::ssize(plan.passes); ++k)
      contexts_.emplace_back(plan, plan.passes[k], plan.alpha_of(k));
    evidence_.resize(plan.passes.size());
  }

  /// The next block, with every draw of every chain.
  void add(const DrawsView& block, const Execution& execution) {
    const Index first = std::ssize(evidence_[0].rows);
    if (first == 0) add_if_found(symptoms_, layout(plan_.draws_of(plan_.passes[0], block), plan_));
    for (std::size_t k = 0; k < evidence_.size(); ++k) {
      const DrawsView draws = plan_.draws_of(plan_.passes[k], block);
      evidence_[k].append(measure_block(draws, first, contexts_[k], execution));
    }
  }

  Diagnosis finish(const Namer& parameter) {
    PassEvidence& main = evidence_[0];
    const Pass& pass = plan_.passes[0];
    const bool long_enough =
        pass.draws >= fewest_for_ess || contexts_[0].relation == Relation::superchains;
    add_if_found(symptoms_, low_e_bfmi(sampler_.e_bfmi));
    add_if_found(symptoms_, deep_trees(sampler_.tree_depth, plan_));
    collect_symptoms();
    add_if_found(symptoms_, divergences(sampler_.divergences, main.regions,
                                        [&](Index p) { return is_troubled(p); }));
    check_size(pass, long_enough, main.rows, symptoms_);
    add_if_found(symptoms_, unfinished(plan_));
    name_a_swap(symptoms_);
    fold_effects(symptoms_, main.rows);
    estimate_further_draws();
    lead_with_layout();

    Diagnosis result;
    list_the_checks(long_enough, result);
    result.findings = findings_of(symptoms_, {plan_, parameter});
    result.summary.rows = std::move(main.rows);
    result.summary.used = plan_.in_use();
    result.coverage = main.coverage.in_words(plan_.parameters);
    result.largest_nested_rhat = main.largest_nested_rhat;
    result.depth_limit_unknown = sampler_.depth_limit_unknown;
    note_statistics(plan_, sampler_, result.notes);
    if (const std::string& note = result.summary.used.note; !note.empty())
      result.notes.push_back({"the checks look at every draw. For the table, " + note});
    const Severity worst = result.findings.empty() ? Severity::note : result.findings[0].severity;
    if (worst != Severity::note)
      result.status = worst == Severity::failed ? Status::failed : Status::marginal;
    return result;
  }

 private:
  void list_the_checks(bool long_enough, Diagnosis& result) const {
    const auto list = [&](const char* check, bool made) {
      (made ? result.checked : result.not_checked).push_back(check);
    };
    list("e_bfmi", sampler_.e_bfmi.checked);
    list("tree_depth", sampler_.tree_depth.checked);
    list("mixing", long_enough);
    list("stationarity", long_enough && plan_.passes[0].draws > 1);
    list("between_chains", long_enough && plan_.passes[0].chains.size() > 1);
    if (contexts_[0].relation == Relation::walkers)
      list("between_ensembles", long_enough && !contexts_[0].groups.empty());
    list("joint", evidence_[0].coverage.pairs > 0);
    list("divergences", sampler_.divergences.checked);
  }

  /// All of the first pass, and from the others the faults that it did not see.
  void collect_symptoms() {
    std::vector<bool> failed(plan_.parameters);
    std::vector<bool> slow(plan_.parameters);
    for (std::size_t k = 0; k < evidence_.size(); ++k) {
      const Pass& pass = plan_.passes[k];
      std::vector<Symptom>& found = evidence_[k].symptoms;
      add_if_found(found, evidence_[k].pooled_scale.check(std::ssize(pass.chains), contexts_[k]));
      for (Symptom& each : found) {
        for (Index& c : each.chains) c = pass.chains[c];
        if (each.change) each.change->chain = pass.chains[each.change->chain];
        const Index p = each.parameters[0];
        if (k > 0 && each.kind() != Kind::non_finite) {
          if (!each.failed() || failed[p]) continue;
          if (each.needs_draws() && slow[p]) continue;
        }
        if (pass.of_unfinished && !is_a_fault_of_the_unfinished(each)) continue;
        if (each.failed()) failed[p] = true;
        if (each.needs_draws()) slow[p] = true;
        symptoms_.push_back(std::move(each));
      }
    }
  }

  /// A short chain may well be slow, or still warming up. What counts is a fault of its own.
  bool is_a_fault_of_the_unfinished(const Symptom& symptom) const {
    if (has(symptom.kind(), trait::usual_at_first)) return false;
    const Lengths& lengths = plan_.lengths;
    const auto blamed = std::ranges::count_if(
        symptom.chains, [&](Index c) { return lengths.own[c] < lengths.judged; });
    const bool among_others = has(symptom.kind(), trait::spans_chains) || plan_.chains() == 2;
    return blamed == std::ssize(symptom.chains) || (blamed > 0 && among_others);
  }

  bool is_troubled(Index p) const {
    return std::ranges::any_of(symptoms_, [&](const Symptom& each) {
      return each.severity != Severity::note && each.parameters.size() == 1 &&
             each.parameters[0] == p;
    });
  }

  /// One estimate for the whole run, from the parameters that have no fault but slowness.
  void estimate_further_draws() {
    const auto lacks_it = [](const Symptom& each) {
      return each.needs_draws() && !each.more_draws;
    };
    if (std::ranges::none_of(symptoms_, lacks_it)) return;
    std::vector<SummaryRow> rows = evidence_[0].rows;
    for (const Symptom& each : symptoms_) {
      if (!each.failed() || each.needs_draws() || each.parameters.size() != 1) continue;
      if (!has(each.kind(), trait::survives_any_cut)) rows[each.parameters[0]] = {};
      for (Index p : each.affected) rows[p] = {};
    }
    const DiagnoseOptions& options = plan_.options;
    const Pass& pass = plan_.passes[0];
    const Targets targets{options.rhat_threshold, options.ess_threshold, options.ess_threshold};
    const double growth = growth_needed(rows, std::ssize(pass.chains), targets);
    for (Symptom& each : symptoms_)
      if (lacks_it(each)) each.more_draws = further_draws(growth, pass.draws);
  }

  /// If the axes are in doubt, so is every other finding.
  void lead_with_layout() {
    if (std::ranges::none_of(symptoms_, &Symptom::failed)) return;
    for (Symptom& each : symptoms_)
      if (each.kind() == Kind::layout) each.severity = Severity::failed;
  }

  const Plan& plan_;
  const SamplerChecks sampler_;
  std::deque<PassContext> contexts_;
  std::vector<PassEvidence> evidence_;
  std::vector<Symptom> symptoms_;
};

/// The verdict on the draws after the first `cut` of each chain. Every front end comes here.
inline Diagnosis verdict(const RunDescription& run, Index cut, const BlockSource& source,
                         const Namer& parameter, const Execution& execution) {
  const Plan plan(run, cut);
  const Index width = plan.block_width();
  Judge judge(plan);
  Index done = 0;
  source(width, [&](const DrawsView& blocks) {
    done += blocks.parameters();
    require(done == run.parameters || (done < run.parameters && done % width == 0), "the draws",
            "come in whole blocks", blocks.parameters());
    for (Index first = 0; first < blocks.parameters(); first += width) {
      std::vector<Index> columns(std::min(width, blocks.parameters() - first));
      std::iota(columns.begin(), columns.end(), first);
      judge.add(blocks.select(columns), execution);
    }
  });
  require(done == run.parameters, "the draws", "cover every parameter", done);
  return judge.finish(parameter);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// All the checks of a run whose parameters come a block at a time.
#pragma once

#include <deque>

#include "effects.hpp"
#include "findings.hpp"
#include "further_draws.hpp"
#include "joint/swaps.hpp"
#include "pass_examination.hpp"
#include "run/layout.hpp"
#include "run/size.hpp"
#include "run/unfinished.hpp"
#include "sampler/divergences.hpp"
#include "sampler/e_bfmi.hpp"
#include "sampler/tree_depth.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline void validate(const RunFacts& run) {
  const DiagnoseOptions& options = run.options;
  require(options.rhat_threshold > 1, "rhat_threshold", "be above 1", options.rhat_threshold);
  require(options.ess_threshold >= 0 && options.ess_threshold < infinity, "ess_threshold",
          "be finite and not negative", options.ess_threshold);
  require(options.alpha >= 1e-6 && options.alpha <= 0.2, "alpha", "be between 1e-6 and 0.2",
          options.alpha);
  require(options.chain_labels.empty() || std::ssize(options.chain_labels) == run.chains(),
          "chain_labels", "name every chain", options.chain_labels.size());
  require(options.draw_numbers.empty() || std::ssize(options.draw_numbers) == run.offsets.back(),
          "draw_numbers", "number every draw", options.draw_numbers.size());
  require(options.superchain_ids.empty() || std::ssize(options.superchain_ids) == run.chains(),
          "superchain_ids", "have one id for each chain", options.superchain_ids.size());
  require(options.dropped_draws >= 0, "dropped_draws", "not be negative", options.dropped_draws);
  require(judged_length(run.lengths) > 0, "the number of draws", "be at least 1", 0);
}

class RunExamination {
 public:
  /// Throws std::invalid_argument for options that are out of range or do not fit the run.
  explicit RunExamination(RunFacts run, Axes axes = Axes::stated)
      : run_(std::move(run)), axes_(axes) {
    // Related chains may well outnumber their draws.
    const bool related = run_.options.ensemble || !run_.options.superchain_ids.empty();
    if (related && axes_ == Axes::assumed) axes_ = Axes::declared;
    validate(run_);
    passes_ = passes_over(run_.lengths);
    // The first pass has half of `alpha`, if there are others to share the rest.
    const double others = double(passes_.size() - 1), alpha = run_.options.alpha;
    for (const Pass& pass : passes_) {
      const double part = others == 0 ? 1 : examinations_.empty() ? 0.5 : 0.5 / others;
      examinations_.emplace_back(run_, pass, alpha * part);
    }
    record("e_bfmi", check_e_bfmi(run_));
    record("tree_depth", check_tree_depth(run_));
  }
  RunExamination(const RunExamination&) = delete;  // its parts refer to each other

  /// The chains and draws behind the summary.
  const Pass& main_pass() const { return passes_[0]; }

  /// The joint checks see this many parameters together.
  Index window() const {
    const Index sketched = std::min(main_pass().draws, tuned::sketched_draws);
    const Index bytes = run_.chains() * (sketched + Index(sizeof(Coefficients)));
    const Index widest =
        std::clamp(tuned::window_bytes / bytes, tuned::narrowest_window, tuned::widest_window);
    return ceil_div(run_.parameters, ceil_div(run_.parameters, widest));
  }

  /// The next parameters, with every draw of every chain.
  void add(const DrawsView& block, const Execution& execution) {
    if (examinations_[0].rows.empty())
      add_if_found(symptoms_, layout(part(block, main_pass()), axes_));
    for (Index first = 0; first < block.parameters(); first += window()) {
      std::vector<Index> columns(std::min(window(), block.parameters() - first));
      std::iota(columns.begin(), columns.end(), first);
      const DrawsView some = block.select(columns);
      for (std::size_t k = 0; k < passes_.size(); ++k)
        examinations_[k].add(part(some, passes_[k]), execution);
    }
  }

  /// `layout_fix` says how the user can state the axes.
  Diagnosis finish(const Namer& parameter, std::string layout_fix = {}) {
    PassExamination& main = examinations_[0];
    const Index judged = std::ssize(main_pass().chains);
    const Relation relation = main.standards.relation;
    const bool long_enough =
        main_pass().draws >= fewest_for_ess || relation == Relation::superchains;
    record("mixing", {long_enough});
    record("stationarity", {long_enough && main_pass().draws > 1});
    record("between_chains", {long_enough && judged > 1});
    if (relation == Relation::walkers)
      record("between_ensembles", {long_enough && !main.standards.groups.empty()});
    record("joint", {main.coverage.pairs > 0});
    collect_symptoms();
    record("divergences",
           check_divergences(run_, main.gatherings, [&](Index p) { return is_troubled(p); }));
    check_size(main_pass(), long_enough, main.rows, symptoms_);
    add_if_found(symptoms_, unfinished(run_));
    name_a_swap(symptoms_);
    fold_effects(symptoms_, main.rows);
    estimate_further_draws();
    lead_with_layout();

    result_.largest_nested_rhat = main.largest_nested_rhat;
    result_.findings = findings_of(symptoms_, {run_, parameter, judged, std::move(layout_fix)});
    result_.summary.rows = std::move(main.rows);
    result_.coverage = main.coverage.in_words(run_.parameters);
    const Severity worst = result_.findings.empty() ? Severity::note : result_.findings[0].severity;
    if (worst != Severity::note)
      result_.status = worst == Severity::failed ? Status::failed : Status::marginal;
    return std::move(result_);
  }

 private:
  static DrawsView part(const DrawsView& draws, const Pass& pass) {
    return draws.windows(pass.chains, pass.starts, pass.draws);
  }

  void record(const char* check, Outcome outcome) {
    (outcome.checked ? result_.checked : result_.not_checked).push_back(check);
    add_if_found(symptoms_, std::move(outcome.symptom));
  }

  /// All of the first pass, and from the others the faults that it did not see.
  void collect_symptoms() {
    const Index judged = judged_length(run_.lengths);
    std::vector<bool> failed(run_.parameters), slow(run_.parameters);
    for (std::size_t k = 0; k < passes_.size(); ++k) {
      const Pass& pass = passes_[k];
      examinations_[k].finish();
      for (Symptom& each : examinations_[k].symptoms) {
        for (Index& c : each.chains) c = pass.chains[c];
        if (each.change) each.change->chain = pass.chains[each.change->chain];
        const Index p = each.parameters[0];
        if (k > 0 && each.kind() != Kind::non_finite) {
          if (each.severity != Severity::failed || failed[p]) continue;
          if (each.needs_draws() && slow[p]) continue;
        }
        if (pass.of_unfinished && !keep_of_unfinished(each, judged)) continue;
        if (each.severity == Severity::failed) failed[p] = true;
        if (each.needs_draws()) slow[p] = true;
        symptoms_.push_back(std::move(each));
      }
    }
  }

  /// A short chain may well be slow, or still warming up. What counts is a fault of its own.
  bool keep_of_unfinished(Symptom& symptom, Index judged) const {
    const Kind kind = symptom.kind();
    if (symptom.needs_draws() || kind == Kind::warmup || kind == Kind::drift) return false;
    const auto is_unfinished = [&](Index c) { return run_.lengths[c] < judged; };
    const auto blamed = std::count_if(symptom.chains.begin(), symptom.chains.end(), is_unfinished);
    const bool among_others = kind == Kind::non_finite || kind == Kind::duplicate_chains ||
                              kind == Kind::separate_modes || run_.chains() == 2;
    return blamed == std::ssize(symptom.chains) || (blamed > 0 && among_others);
  }

  bool is_troubled(Index p) const {
    return std::any_of(symptoms_.begin(), symptoms_.end(), [&](const Symptom& each) {
      return each.severity != Severity::note && each.parameters.size() == 1 &&
             each.parameters[0] == p;
    });
  }

  /// One estimate for the whole run, from the parameters that have no fault but slowness.
  void estimate_further_draws() {
    const auto lacks_it = [](const Symptom& each) {
      return each.needs_draws() && !each.more_draws;
    };
    if (std::none_of(symptoms_.begin(), symptoms_.end(), lacks_it)) return;
    std::vector<SummaryRow> rows = examinations_[0].rows;
    for (const Symptom& each : symptoms_) {
      if (!each.failed() || each.needs_draws() || each.parameters.size() != 1) continue;
      const Kind kind = each.kind();
      if (kind != Kind::divergences && kind != Kind::duplicate_chains && kind != Kind::replayed)
        rows[each.parameters[0]] = {};
      for (Index p : each.affected) rows[p] = {};
    }
    const DiagnoseOptions& options = run_.options;
    const Targets targets{options.rhat_threshold, options.ess_threshold, options.ess_threshold};
    const double growth =
        std::max(tuned::least_growth, growth_needed(rows, std::ssize(main_pass().chains), targets));
    for (Symptom& each : symptoms_)
      if (lacks_it(each)) each.more_draws = round_count((growth - 1) * double(main_pass().draws));
  }

  /// If the axes are in doubt, so is every other finding.
  void lead_with_layout() {
    const auto is_failed = [](const Symptom& each) { return each.severity == Severity::failed; };
    if (std::none_of(symptoms_.begin(), symptoms_.end(), is_failed)) return;
    for (Symptom& each : symptoms_)
      if (each.kind() == Kind::layout) each.severity = Severity::failed;
  }

  const RunFacts run_;
  Axes axes_;
  std::vector<Pass> passes_;
  std::deque<PassExamination> examinations_;
  std::vector<Symptom> symptoms_;
  Diagnosis result_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

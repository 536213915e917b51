// The verdict: a battery of checks, with chance allowed for. docs/verdict.md derives them.
#pragma once

#include "detail/verdict/joint.hpp"
#include "detail/verdict/sampler_checks.hpp"
#include "detail/verdict/wording.hpp"
#include "finding.hpp"

namespace mixwell {

struct Diagnosis {
  /// `passed` says that nothing was found. No check can prove convergence.
  Status status = Status::passed;
  Summary summary;
  std::vector<Finding> findings;  ///< The worst first; notes last.
  std::string coverage;           ///< What the joint checks covered.
};

namespace detail {

/// Diagnoses a run whose parameters come a block at a time.
class Examiner {
 public:
  Examiner(Index chains, Index draws, Index parameters, const DiagnoseOptions& options)
      : m_(chains),
        n_(draws),
        count_(parameters),
        standards_(checked(options, chains * draws), chains, draws, parameters),
        symptoms_(sampler_symptoms(options.sampler, draws)) {}

  /// The joint checks see this many parameters together, which bounds their time and memory.
  Index window() const {
    const Index bytes = m_ * (std::min(n_, sketched_draws) + Index(sizeof(Coefficients)));
    return ceil_div(count_, ceil_div(count_, std::clamp<Index>((1 << 26) / bytes, 16, 2048)));
  }

  void add(const DrawsView& block, const Execution& execution) {
    for (Index first = 0; first < block.parameters(); first += window()) {
      std::vector<Index> columns(std::min(window(), block.parameters() - first));
      std::iota(columns.begin(), columns.end(), first);
      add_window(block.select(columns), execution);
    }
  }

  Diagnosis finish(const Namer& name) {
    const auto constant = [](const SummaryRow& row) { return row.flags & flag::constant; };
    if (n_ < fewest_for_ess)
      symptoms_.push_back(symptom(Kind::too_short, {}, 0, concat(n_, n_ > 1 ? " draws" : " draw")));
    else if (std::all_of(rows_.begin(), rows_.end(), constant))
      symptoms_.push_back(symptom(Kind::nothing_to_check, {}, 0, ""));
    if (m_ == 1) symptoms_.push_back(symptom(Kind::one_chain, {}, 0, "", Severity::note));

    Diagnosis result{
        Status::passed, {std::move(rows_), {}}, findings_of(symptoms_, m_, name), coverage()};
    const Severity worst = result.findings.empty() ? Severity::note : result.findings[0].severity;
    if (worst != Severity::note)
      result.status = worst == Severity::failed ? Status::failed : Status::marginal;
    return result;
  }

 private:
  static const DiagnoseOptions& checked(const DiagnoseOptions& options, Index total_draws) {
    require(options.rhat_threshold > 1, "rhat_threshold", "be above 1", options.rhat_threshold);
    require(options.ess_threshold >= 0 && options.ess_threshold < infinity, "ess_threshold",
            "be finite and not negative", options.ess_threshold);
    require(options.alpha >= 1e-6 && options.alpha <= 0.2, "alpha", "be between 1e-6 and 0.2",
            options.alpha);
    check_sizes(options.sampler, total_draws);
    return options;
  }

  void add_window(const DrawsView& draws, const Execution& execution) {
    const Index first = std::ssize(rows_), count = draws.parameters();
    rows_.resize(first + count);
    std::vector<Sketch> sketches(count);
    std::vector<std::vector<Symptom>> found(count);
    for_each_parameter(draws, execution, [&](Index p, Parameter& x) {
      const auto sketch = [&](const double* scores, const LongRun& run) {
        sketches[p].take(x, scores, run, standards_.whole);
      };
      found[p] = Examination(x, standards_, rows_[first + p], sketch).symptoms;
      for (Symptom& each : found[p]) {
        each.parameters = {p};
        if (each.severity == Severity::failed) sketches[p].usable = false;
      }
    });
    if (n_ >= fewest_for_ess) {
      const JointChecks joint(draws, sketches, standards_, execution);
      found.push_back(joint.symptoms);
      pairs_ += joint.pairs;
      widest_group_ = std::max(widest_group_, joint.widest_group);
    }
    widest_window_ = std::max(widest_window_, count);
    for (std::vector<Symptom>& some : found) {
      for (Symptom& each : some) {
        for (Index& p : each.parameters) p += first;
        symptoms_.push_back(std::move(each));
      }
    }
  }

  std::string coverage() const {
    if (pairs_ == 0)
      return "There were no joint checks: they need two chains, and two parameters that vary and "
             "have no fault of their own.";
    const Index all = count_ * (count_ - 1) / 2;
    std::string text = concat("Joint checks screened ", grouped(pairs_), " of ", grouped(all),
                              all > 1 ? " pairs" : " pair");
    if (pairs_ < all)
      text += concat(
          " (those that vary and have no fault of their own",
          widest_window_ < count_ ? concat(", within blocks of ", grouped(widest_window_)) : "",
          ")");
    if (widest_group_ > 2)
      text += widest_group_ == count_
                  ? concat(", and all directions of the ", count_, " parameters")
                  : concat(", and all directions among up to ", widest_group_,
                           " neighbouring parameters");
    return text + '.';
  }

  Index m_, n_, count_;
  Standards standards_;
  std::vector<SummaryRow> rows_;
  std::vector<Symptom> symptoms_;
  Index pairs_ = 0, widest_group_ = 0, widest_window_ = 0;
};

}  // namespace detail

/// Says whether the run can be trusted and, if not, what is wrong and what to do.
/// Throws std::invalid_argument for an option out of range, or names or statistics of the wrong
/// size.
inline Diagnosis diagnose(const DrawsView& draws, const DiagnoseOptions& options = {},
                          const Execution& execution = {}) {
  using namespace detail;
  require(options.names.empty() || std::ssize(options.names) == draws.parameters(), "names",
          "name every parameter", options.names.size());
  Examiner examiner(draws.chains(), draws.draws(), draws.parameters(), options);
  examiner.add(draws, execution);
  return examiner.finish(
      [&](Index p) { return options.names.empty() ? concat("x[", p, "]") : options.names[p]; });
}

}  // namespace mixwell

// The checks of the draws in one rectangle of a run.
#pragma once

#include "causes/causes.hpp"
#include "joint/coverage.hpp"
#include "joint/pairs.hpp"
#include "joint/redundant.hpp"

namespace mixwell::detail {

/// Takes the parameters a window at a time. Its symptoms count chains as the pass does.
class PassExamination {
 public:
  /// `run` and `pass` must outlive it.
  PassExamination(const RunFacts& run, const Pass& pass, double alpha)
      : standards_(run, pass, alpha) {}

  void add(const DrawsView& draws, const Execution& execution) {
    const Index first = std::ssize(rows), count = draws.parameters();
    rows.resize(first + count);
    std::vector<Sketch> sketches(count);
    std::vector<std::vector<Symptom>> found(count);
    for_each_parameter(draws, execution, [&](Index p, Parameter& x) {
      const auto sketch = [&](const double* scores, const LongRun& run) {
        sketches[p].take(x, scores, run, standards_.whole);
      };
      const Evidence evidence = gather_evidence(x, standards_, sketch);
      rows[first + p] = evidence.row;
      found[p] = symptoms_of({x, evidence, standards_});
      for (Symptom& each : found[p]) {
        each.parameters = {p};
        if (each.severity == Severity::failed) sketches[p].usable = false;
      }
    });
    if (draws.draws() >= fewest_for_ess)
      found.push_back(check_jointly({draws, sketches, standards_, execution}));
    for (std::vector<Symptom>& some : found) {
      for (Symptom& each : some) {
        for (Index& p : each.parameters) p += first;
        symptoms.push_back(std::move(each));
      }
    }
  }

  std::vector<SummaryRow> rows;
  std::vector<Symptom> symptoms;
  JointCoverage coverage;

 private:
  std::vector<Symptom> check_jointly(const Window& window) {
    std::vector<Symptom> found;
    if (window.draws.chains() > 1) {
      const Index count = std::ssize(window.usable);
      check_pairs(window, found);
      coverage.pairs += count * (count - 1) / 2;
      coverage.widest_group = std::max(coverage.widest_group, check_groups(window, found));
      coverage.widest_window = std::max(coverage.widest_window, window.draws.parameters());
    }
    find_redundant(window, found);
    return found;
  }

  Standards standards_;
};

}  // namespace mixwell::detail

// The checks of the draws in one rectangle of a run.
#pragma once

#include "causes/causes.hpp"
#include "joint/coverage.hpp"
#include "joint/curved.hpp"
#include "joint/funnel.hpp"
#include "joint/pairs.hpp"
#include "joint/pooled_scale.hpp"
#include "joint/redundant.hpp"
#include "joint/ridge.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Takes the parameters a window at a time. Its symptoms count chains as the pass does.
class PassExamination {
 public:
  /// `run` and `pass` must outlive it.
  PassExamination(const RunFacts& run, const Pass& pass, double alpha)
      : standards(run, pass, alpha), chains_(std::ssize(pass.chains)) {}

  void add(const DrawsView& draws, const Execution& execution) {
    const Index first = std::ssize(rows), count = draws.parameters();
    rows.resize(first + count);
    std::vector<Sketch> sketches(count);
    std::vector<Examined> examined(count);
    for_each_parameter(draws, execution, [&](Index p, Parameter& x) {
      examined[p] = examine(x, p < tuned::searched_parameters, rows[first + p], sketches[p]);
    });

    std::vector<Symptom> found;
    std::vector<Gathering> places;
    for (Index p = 0; p < count; ++p) {
      for (Symptom& each : examined[p].symptoms) {
        each.parameters = {p};
        found.push_back(std::move(each));
      }
      if (examined[p].gathering) places.emplace_back(*examined[p].gathering).parameter = p;
      largest_nested_rhat = std::fmax(largest_nested_rhat, examined[p].nested_rhat);
    }
    keep_gatherings(std::move(places), draws, first);
    if (draws.draws() >= fewest_for_ess && standards.relation != Relation::superchains)
      check_jointly({draws, sketches, standards, execution}, first, found);
    for (Symptom& each : found) {
      for (Index& p : each.parameters) p += first;
      symptoms.push_back(std::move(each));
    }
  }

  /// After the last window.
  void finish() { add_if_found(symptoms, pooled_scale_.check(chains_, standards)); }

  const Standards standards;
  std::vector<SummaryRow> rows;
  std::vector<Symptom> symptoms;
  std::vector<Gathering> gatherings;
  JointCoverage coverage;
  double largest_nested_rhat = undefined;

 private:
  struct Examined {
    std::vector<Symptom> symptoms;
    std::optional<Gathering> gathering;
    double nested_rhat = undefined;
  };

  Examined examine(Parameter& x, bool thorough, SummaryRow& row, Sketch& sketch) const {
    const auto take_sketch = [&](const double* scores, const LongRun& run) {
      sketch.take(x, scores, run, standards.whole);
    };
    const Evidence evidence = gather_evidence(x, standards, take_sketch);
    row = evidence.row;
    Examined examined{symptoms_of({x, evidence, standards, thorough}), evidence.gathering,
                      evidence.nested_rhat};
    const bool faulty = std::any_of(examined.symptoms.begin(), examined.symptoms.end(),
                                    std::mem_fn(&Symptom::failed));
    sketch.usable &= !faulty;
    sketch.stuck = faulty && evidence.slow && evidence.level_changes.empty();
    sketch.ess = row.ess_bulk;
    return examined;
  }

  /// The few of a window that separate the divergences best.
  void keep_gatherings(std::vector<Gathering> places, const DrawsView& draws, Index first) {
    constexpr std::size_t kept = 4;
    std::stable_sort(places.begin(), places.end(), [](const Gathering& a, const Gathering& b) {
      return a.distance > b.distance;
    });
    places.resize(std::min(places.size(), kept), {Gathering::low});
    for (Gathering& each : places) {
      if (each.side == Gathering::low && !each.small_scale)
        each.small_scale = others_shrink_with(each.parameter, draws);
      each.parameter += first;
      if (each.distance > 0) gatherings.push_back(each);
    }
  }

  void check_jointly(const Window& window, Index first, std::vector<Symptom>& symptoms_of_window) {
    std::vector<Symptom> found;
    if (chains_ > 1 && standards.relation == Relation::independent) {
      const Index count = std::ssize(window.usable);
      check_pairs(window, found);
      coverage.pairs += count * (count - 1) / 2;
      coverage.widest_group = std::max(coverage.widest_group, check_groups(window, found));
      coverage.curved_reach = std::min(coverage.curved_reach, check_curved_pairs(window, found));
      coverage.widest_window = std::max(coverage.widest_window, window.draws.parameters());
      pooled_scale_.add(window, first);
    }
    find_ridges(window, found);
    find_redundant(window, found);
    symptoms_of_window.insert(symptoms_of_window.end(), found.begin(), found.end());
  }

  Index chains_;
  PooledScale pooled_scale_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// A monitor's full check of the draws, in either mode.
#pragma once

#include "chain_store.hpp"
#include "rank_check.hpp"
#include "standstill.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct Evaluation {
  MonitorResult result;
  /// The factors by which the run must grow: for the limits on the MCSE and the multivariate
  /// criteria, and for those on R-hat and the ESS.
  double shortfall = 1, growth = 1;
};

inline Index burn_in_of(const StoppingRule& rule, Index draws) {
  return Index(rule.burn_in * double(draws) + 1e-9);
}

inline Evaluation judged(Summary table, MultivariatePsrf joint, Index chains,
                         const StoppingRule& rule, const Namer& name) {
  Evaluation found;
  found.result.summary = std::make_shared<Summary>(std::move(table));
  if (rule.multivariate())
    found.result.multivariate = std::make_shared<MultivariatePsrf>(std::move(joint));
  found.shortfall = judge(rule, name, found.result);
  found.growth = growth_needed(found.result.summary->rows, chains, targets_of(rule));
  return found;
}

inline void report_a_standstill(const DrawsView& draws, MonitorResult& result) {
  if (!result.reasons.empty()) return;
  if (const Index chain = standing_chain(draws); chain >= 0)
    result.reasons.push_back(
        concat("chain ", chain, " stands still for over a fifth of its draws"));
}

/// Of the first `n` draws of each chain.
inline Evaluation evaluate_exactly(const ChainStores& chains, Index n, const StoppingRule& rule,
                                   const Namer& name, const Execution& execution) {
  std::vector<std::shared_ptr<double[]>> alive;
  std::vector<const double*> pointers;
  for (const auto& chain : chains) {
    const std::lock_guard lock(chain->mutex);
    pointers.push_back(alive.emplace_back(chain->values).get());
  }
  const Index dropped = burn_in_of(rule, n);
  const DrawsView kept = DrawsView(pointers, n, chains[0]->parameters).slice(dropped, n - dropped);
  MultivariatePsrf joint;
  if (rule.multivariate() && kept.draws() > 1)
    joint = multivariate_psrf(kept, default_memory_limit, execution);
  Evaluation found =
      judged(summary(kept, {}, execution), std::move(joint), kept.chains(), rule, name);
  report_a_standstill(kept, found.result);
  return found;
}

inline Evaluation evaluate_streams(const ChainStores& chains, const StoppingRule& rule,
                                   const Namer& name, const Execution& execution) {
  std::vector<BatchMoments> batches, products;
  for (const auto& chain : chains) {
    const std::lock_guard lock(chain->mutex);
    batches.push_back(*chain->batches);
    if (chain->products) products.push_back(*chain->products);
  }
  MultivariatePsrf joint;
  if (rule.multivariate()) joint = streaming_criteria(products, rule.burn_in, execution);
  Evaluation found =
      judged(streaming_summary(batches, rule.burn_in, {nullptr, &execution.checkpoint}),
             std::move(joint), std::ssize(chains), rule, name);
  if (!found.result.reasons.empty()) return found;

  Samples samples;
  bool partial = false;
  for (const auto& chain : chains) {
    const std::lock_guard lock(chain->mutex);
    const Index dropped = burn_in_of(rule, chain->draws);
    const std::span<const double> kept = chain->sample->from(dropped);
    samples.emplace_back(kept.begin(), kept.end());
    partial |= chain->sample->starts_after(dropped);
  }
  const Index p = chains[0]->parameters;
  const Index count = match_lengths(samples, p);
  if (!partial || count >= ThinnedDraws::capacity / ThinnedDraws::thinning) {
    found.growth = judge_ranks(samples, count, rule, name, execution, found.result);
    report_a_standstill({samples, p}, found.result);
  }
  if (partial && found.result.reasons.empty()) {
    const Samples pairs = stand_ins(batches, rule.burn_in);
    const StoppingRule rhat_alone{.rhat = rule.rhat, .ess_bulk = {}, .ess_tail = {}};
    found.growth =
        judge_ranks(pairs, std::ssize(pairs[0]) / p / 2, rhat_alone, name, execution, found.result);
    found.result.notes.push_back(
        "the monitor resumed from a state of format 1, so its sample lacks the earlier draws, "
        "whose tail ESS is not checked");
  }
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

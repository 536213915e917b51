// The thresholds, tables and names that are the same for all parameters of a pass.
#pragma once

#include "../../ess.hpp"
#include "../../rhat.hpp"
#include "contrast.hpp"
#include "sampler/transitions.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// How the chains of a pass are related, which decides the rule that judges them.
enum class Relation { independent, walkers, superchains };

/// The members of each superchain or ensemble, as a pass counts its chains.
inline ChainGroups groups_in(const Pass& pass, const std::vector<Index>& ids) {
  std::vector<Index> own;
  for (std::size_t k = 0; k < pass.chains.size() && !ids.empty(); ++k)
    own.push_back(ids[pass.chains[k]]);
  return chain_groups(own, 1);
}

struct Standards {
  /// `alpha` is this pass's part of the run's.
  Standards(const RunFacts& run, const Pass& pass, double alpha)
      : rhat(run.options.rhat_threshold),
        ess(run.options.ess_threshold),
        budget{alpha, double(run.parameters)},
        whole(std::max(pass.draws, fewest_for_ess)),
        half(whole.draws() / 2),
        places(run, pass),
        from_the_start(pass.from_the_start()),
        groups(groups_in(pass, run.options.superchain_ids)),
        divergent(divergent_positions(run, pass)) {
    const bool nested = groups.size() > 1 && groups.size() < pass.chains.size();
    if (!nested) groups.clear();
    relation = run.options.ensemble ? Relation::walkers
               : nested             ? Relation::superchains
                                    : Relation::independent;
    const double m = double(pass.chains.size());
    // An ESS that fails, by more than the worst of its estimates strays.
    const double tau = m * double(pass.draws) / (ess * tuned::failing_part_of_ess);
    const double df = m * double(whole.band(tau)) / tuned::longest_time_df_divisor;
    slowest = tau * chi_squared_quantile(1 - budget.alpha / budget.parameters / 4, df) / df;
  }

  double rhat, ess;
  Budget budget;
  WaveBasis whole, half;
  Places places;
  bool from_the_start;  ///< Only then can the first draws be warm-up.
  double slowest;       ///< The longest autocorrelation time at which the checks mean something.
  ChainGroups groups;   ///< Empty unless there are several.
  Relation relation;
  std::vector<Index> divergent;  ///< Positions among the draws of a parameter.
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

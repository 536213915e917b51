// The thresholds, tables and names that are the same for all parameters of a pass.
#pragma once

#include "../../ess.hpp"
#include "../../rhat.hpp"
#include "contrast.hpp"
#include "further_draws.hpp"
#include "sampler.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// The classical limit (Gelman et al. 2013). When chance alone takes R-hat past it, no fault could
/// show.
inline constexpr double classical_rhat = 1.1;
/// An R-hat above this is never put down to chance: at four chains of 1,000 draws and the least
/// ESS that passes, chance gives 1.03.
inline constexpr double largest_chance_rhat = 1.05;
/// An ESS under this part of the threshold fails, and one above it is marginal.
inline constexpr double failing_part_of_ess = 0.5;
/// The longest of a parameter's autocorrelation times strays as if it had this many times fewer
/// degrees of freedom than one of them (the series study, "AR(0.9)").
inline constexpr double longest_time_df_divisor = 1.4;
}  // namespace tuned

/// How the chains of a pass are related, which decides the rule that judges them.
enum class Relation { independent, walkers, superchains };

/// The members of each superchain or ensemble, as a pass counts its chains.
inline ChainGroups groups_in(const Pass& pass, const std::vector<Index>& ids) {
  std::vector<Index> own;
  for (std::size_t k = 0; k < pass.chains.size() && !ids.empty(); ++k)
    own.push_back(ids[pass.chains[k]]);
  return chain_groups(own, 1);
}

/// The divergent draws of a pass, counted one chain after another.
inline std::vector<Index> divergent_positions(const Plan& plan, const Pass& pass) {
  const std::vector<double>& flags = plan.options.sampler.divergent;
  std::vector<Index> positions;
  for (Index step = 0; step < plan.lengths.steps_in(flags); ++step) {
    for (Index k = 0; k < std::ssize(pass.chains); ++k) {
      const Index first = plan.lengths.position(step, pass.chains[k], pass.starts[k]);
      for (Index t = 0; t < pass.draws; ++t)
        if (flags[first + t] >= flag_is_set) positions.push_back(k * pass.draws + t);
    }
  }
  return sorted_and_distinct(positions);
}

struct PassContext {
  /// `alpha` is this pass's part of the run's.
  PassContext(const Plan& plan, const Pass& pass, double alpha)
      : rhat(plan.options.rhat_threshold),
        ess(plan.options.ess_threshold),
        budget{alpha, double(plan.parameters)},
        whole(std::max(pass.draws, fewest_for_ess)),
        half(whole.draws() / 2),
        places(plan, pass),
        from_the_start(pass.from_the_start()),
        groups(groups_in(pass, plan.options.superchain_ids)),
        divergent(divergent_positions(plan, pass)) {
    const bool nested = groups.size() > 1 && groups.size() < pass.chains.size();
    if (!nested) groups.clear();
    relation = plan.options.ensemble ? Relation::walkers
               : nested              ? Relation::superchains
                                     : Relation::independent;
    const double m = double(pass.chains.size());
    // An ESS that fails, by more than the worst of its estimates strays.
    const double tau = m * double(pass.draws) / (ess * tuned::failing_part_of_ess);
    const double df = m * double(whole.band(tau)) / tuned::longest_time_df_divisor;
    slowest = tau * chi_squared_quantile(1 - budget.alpha / budget.parameters / 4, df) / df;
  }

  double rhat, ess;
  AlphaBudget budget;
  WaveBasis whole, half;
  Places places;
  bool from_the_start;  ///< Only then can the first draws be warm-up.
  double slowest;       ///< The longest autocorrelation time at which the checks mean something.
  ChainGroups groups;   ///< Empty unless there are several.
  Relation relation;
  std::vector<Index> divergent;  ///< Positions among the draws of a parameter.
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// The thresholds, tables and names that are the same for all parameters of a pass.
#pragma once

#include "../../ess.hpp"
#include "contrast.hpp"
#include "places.hpp"

namespace mixwell::detail {

struct Standards {
  /// `alpha` is this pass's part of the run's.
  Standards(const RunFacts& run, const Pass& pass, double alpha)
      : rhat(run.options.rhat_threshold),
        ess(run.options.ess_threshold),
        budget{alpha, double(run.parameters)},
        whole(std::max(pass.draws, fewest_for_ess)),
        half(whole.draws() / 2),
        places(run, pass),
        from_the_start(pass.from_the_start()) {
    const double m = double(pass.chains.size());
    // An ESS that fails, by more than the worst of its estimates strays.
    const double tau = m * double(pass.draws) / (ess * tuned::failing_part_of_ess);
    const double df = m * double(whole.band(tau)) / tuned::longest_time_df_divisor;
    slowest = tau * chi_squared_quantile(1 - budget.alpha / budget.parameters / 4, df) / df;
    // Split R-hat^2 is about 1 + 2 (tau chi^2 / df - 1) / n.
    worst_luck = chi_squared_quantile(1 - 0.1 / budget.parameters, 2 * m - 1) / (2 * m - 1);
  }

  double rhat, ess;
  Budget budget;
  WaveBasis whole, half;
  Places places;
  bool from_the_start;  ///< Only then can the first draws be warm-up.
  double slowest;       ///< The longest autocorrelation time at which the checks mean something.
  double worst_luck;    ///< The chi^2 / df that the worst parameter exceeds in one run of ten.
};

}  // namespace mixwell::detail

// The thresholds and tables that are the same for all parameters of a run.
#pragma once

#include "../../ess.hpp"
#include "../../finding.hpp"
#include "evidence.hpp"

namespace mixwell::detail {

struct Standards {
  Standards(const DiagnoseOptions& options, Index chains, Index draws, Index parameters)
      : rhat(options.rhat_threshold),
        ess(options.ess_threshold),
        budget{options.alpha, double(parameters)},
        whole(std::max(draws, fewest_for_ess)),
        half(whole.draws() / 2) {
    const double m = double(chains), n = double(draws);
    // An ESS below half the threshold, by more than the worst of its estimates strays.
    const double tau = m * n / (ess / 2), df = m * double(whole.band(tau)) / 1.4;
    slowest = tau * chi_squared_quantile(1 - budget.alpha / budget.parameters / 4, df) / df;
    // Split R-hat^2 is about 1 + 2 (tau chi^2 / df - 1) / n. This is the luck of the worst
    // parameter.
    unlucky = chi_squared_quantile(1 - 0.1 / budget.parameters, 2 * m - 1) / (2 * m - 1);
  }

  double rhat, ess;
  Budget budget;
  WaveBasis whole, half;
  double slowest;  ///< The longest autocorrelation time at which the checks mean something.
  double unlucky;
};

}  // namespace mixwell::detail

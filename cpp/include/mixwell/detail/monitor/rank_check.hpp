// Moments miss a frozen or narrow chain, and one far draw hides any fault from them. So before a
// streaming monitor stops, a sample of the draws must pass the checks by ranks as well.
#pragma once

#include "../../multivariate.hpp"
#include "../../stopping_rule.hpp"
#include "../../summary.hpp"
#include "streaming.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Some draws of each chain, one draw after another.
using Samples = std::vector<std::vector<double>>;

/// Leaves as many draws in each, spread over the whole of its chain. Returns that number.
inline Index match_lengths(Samples& samples, Index parameters) {
  Index count = PTRDIFF_MAX;
  for (const auto& own : samples) count = std::min(count, std::ssize(own) / parameters);
  for (auto& own : samples) {
    const Index rows = std::ssize(own) / parameters;
    for (Index k = 0; k < count; ++k)
      if (const Index from = k * rows / count; from > k)
        std::copy_n(&own[from * parameters], parameters, &own[k * parameters]);
    own.resize(count * parameters);
  }
  return count;
}

/// For a state of format 1, which kept no draws: two values for each batch, with its mean and sd.
inline Samples stand_ins(const std::vector<BatchMoments>& chains, double burn_in) {
  const std::vector<std::vector<Moments>> batches = matched_batches(chains, burn_in);
  Samples samples(chains.size());
  for (std::size_t c = 0; c < chains.size(); ++c) {
    for (const Moments& batch : batches[c]) {
      for (const double side : {-1, 1}) {
        for (std::size_t k = 0; k < batch.mean.size(); ++k) {
          const double sd = std::sqrt(std::max(batch.products[k], 0.0) / double(batch.count));
          samples[c].push_back(chains[c].origin()[k] + batch.mean[k] + side * sd);
        }
      }
    }
  }
  return samples;
}

/// A sample does not grow, so its R-hat does not go to 1. This is what one healthy sample in 20
/// exceeds in some parameter, by the bulk or the folded R-hat, with `draws` independent draws.
inline double rhat_by_chance(Index chains, Index draws, Index parameters) {
  constexpr double level = 0.05;
  const double df = double(2 * chains - 1);
  const double ratio = chi_squared_quantile(1 - level / double(2 * parameters), df) / df;
  return std::ceil(1000 * std::sqrt(1 + (ratio - 1) / double(draws / 2))) / 1000;
}

/// A sample whose ESS is this share of its size may be as good as independent, and so says nothing
/// against a larger ESS of the whole run. Of independent draws, hardly any estimate is lower.
inline constexpr double share_of_an_independent_sample = 0.25;

/// Holds the samples to the rule's R-hat and ESS. `independent` is how many of a chain's values
/// could be. Fills in `reasons` and `worst`, and returns the factor by which the run must grow.
inline double judge_ranks(const Samples& samples, Index independent, const StoppingRule& rule,
                          const Namer& name, const Execution& execution, MonitorResult& result) {
  const std::vector<SummaryRow>& whole = result.summary->rows;
  const DrawsView draws(samples, std::ssize(whole));
  Summary table = summarise(draws, {}, execution);
  const double enough = share_of_an_independent_sample * double(draws.chains() * independent);
  for (std::size_t p = 0; p < whole.size(); ++p) {
    SummaryRow& row = table.rows[p];
    for (double* ess : {&row.ess_bulk, &row.ess_tail})
      if (*ess >= enough) *ess = std::fmax(*ess, whole[p].ess_bulk);
    row.flags &= ~flag::constant;  // a rare value may be missing from the sample
  }
  StoppingRule limits{.rhat = rule.rhat, .ess_bulk = rule.ess_bulk, .ess_tail = rule.ess_tail};
  if (limits.rhat)
    limits.rhat =
        std::max(*limits.rhat, rhat_by_chance(draws.chains(), independent, draws.parameters()));

  MonitorResult found;
  found.summary = std::make_shared<Summary>(std::move(table));
  judge(limits, name, found);
  for (const std::string& reason : found.reasons)
    result.reasons.push_back(concat("in a sample of the draws, ", reason));
  result.worst = found.worst;
  return growth_needed(found.summary->rows, draws.chains(), targets_of(limits));
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

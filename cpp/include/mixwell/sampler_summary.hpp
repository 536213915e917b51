// What a sampler did in each chain, and what its draws cost.
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/verdict/sampler/energy.hpp"
#include "finding.hpp"
#include "summary.hpp"

namespace mixwell::inline MIXWELL_TARGET {

struct SamplerSummary {
  std::vector<ChainFigures> chains;
  double least_ess = undefined;  ///< Bulk or tail, of any parameter.
  double ess_per_gradient = undefined;
  double ess_per_second = undefined;  ///< Of all chains' seconds together.
};

namespace detail {

/// Of one chain, among `chains` of `draws` draws each. It leaves `moved` alone.
inline ChainFigures figures_of(const SamplerRecord& record, Index chain, Index chains,
                               Index draws) {
  const auto each_step = [&](const std::vector<double>& values, auto visit) {
    require(std::ssize(values) % (chains * draws) == 0, "a sampler statistic",
            "have a value for every draw", values.size());
    for (Index first = chain * draws; first < std::ssize(values); first += chains * draws)
      visit(std::span(values).subspan(first, draws));
  };
  const auto total = [&](const std::vector<double>& values, auto term) {
    double sum = undefined;
    each_step(values, [&](std::span<const double> own) {
      for (const double value : own)
        if (!std::isnan(value)) sum = (std::isnan(sum) ? 0 : sum) + double(term(value));
    });
    return sum;
  };
  const auto at_least = [](double least) { return [=](double value) { return value >= least; }; };
  const auto mean = [&](const std::vector<double>& values) {
    return total(values, std::identity()) / total(values, at_least(-infinity));
  };

  const SamplerStatistics& given = record.statistics;
  ChainFigures figures;
  figures.divergences = total(given.divergent, at_least(flag_is_set));
  figures.depth_limit_hits = given.at_max_tree_depth.empty()
                                 ? total(given.tree_depth, at_least(double(given.max_tree_depth)))
                                 : total(given.at_max_tree_depth, at_least(flag_is_set));
  figures.acceptance = mean(record.acceptance);
  figures.step_size = mean(record.step_size);
  figures.leapfrog_steps = total(record.leapfrog_steps, std::identity());
  figures.seconds = total(record.seconds, std::identity());
  each_step(given.energy, [&](std::span<const double> own) {
    figures.e_bfmi = std::fmin(figures.e_bfmi, e_bfmi(own));
  });
  return figures;
}

/// For each draw of the chain after its first, whether any parameter differs from the draw before.
inline std::vector<char> moves_of(const DrawsView& draws, Index chain) {
  std::vector<char> moved(draws.draws() - 1);
  for (Index t = 1; t < draws.draws(); ++t) {
    for (Index p = 0; p < draws.parameters() && !moved[t - 1]; ++p) {
      const double now = draws(chain, t, p);
      const double before = draws(chain, t - 1, p);
      moved[t - 1] = now < before || now > before;  // NaN is no move
    }
  }
  return moved;
}

}  // namespace detail

/// Throws std::invalid_argument unless the record fits the draws.
inline SamplerSummary sampler_summary(const DrawsArgument& draws, const SamplerRecord& record = {},
                                      const Execution& execution = {}) {
  SamplerSummary result;
  for (const SummaryRow& row : summary(draws, {}, execution).rows)
    result.least_ess = std::fmin(result.least_ess, std::fmin(row.ess_bulk, row.ess_tail));
  double gradients = 0;
  double seconds = 0;
  for (Index c = 0; c < draws.chains(); ++c) {
    ChainFigures figures = detail::figures_of(record, c, draws.chains(), draws.draws());
    const std::vector<char> moved = detail::moves_of(draws, c);
    figures.moved = double(std::ranges::count(moved, 1)) / double(moved.size());
    gradients += figures.leapfrog_steps;
    seconds += figures.seconds;
    result.chains.push_back(figures);
  }
  if (gradients > 0) result.ess_per_gradient = result.least_ess / gradients;
  if (seconds > 0) result.ess_per_second = result.least_ess / seconds;
  return result;
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

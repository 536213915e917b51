// Holds a running sampler's statistics to the limits of the verdict.
#pragma once

#include "../../stopping_rule.hpp"
#include "transition_log.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Adds to `reasons` what the verdict would fail, and to `warnings` what it would call marginal.
/// `tallies` is indexed [chain][step]. Returns whether anything failed.
inline bool judge_sampler(const std::vector<std::vector<Tally>>& tallies, MonitorResult& result) {
  Tally all;
  double lowest_e_bfmi = undefined;
  for (const std::vector<Tally>& chain : tallies) {
    for (const Tally& step : chain) {
      all.merge(step);
      if (step.energies >= fewest_for_ess)
        lowest_e_bfmi = std::fmin(lowest_e_bfmi, step.squared_jumps / step.squared_deviations);
    }
  }
  const bool has_depths = all.with_depth > 0 && all.beyond_guessed_limit == 0;
  if (all.with_flag == 0) result.not_checked.push_back("divergences");
  if (std::isnan(lowest_e_bfmi)) result.not_checked.push_back("e_bfmi");
  if (!has_depths) result.not_checked.push_back("tree_depth");

  std::vector<std::string> failures;
  const auto report = [&](bool fails, double found, double recorded, const char* what) {
    const auto whole = [](double count) { return grouped(Index(std::min(count, 1e18))); };
    (fails ? failures : result.warnings)
        .push_back(concat(whole(found), " of ", whole(recorded), " transitions (",
                          digits(100 * found / recorded), "%) ", what));
  };
  if (all.divergent > 0) {
    const bool few = all.divergent == 1 || all.divergent / all.with_flag <= tuned::few_divergences;
    report(!few, all.divergent, all.with_flag, "diverged");
  }
  if (lowest_e_bfmi < tuned::least_e_bfmi)
    failures.push_back(concat("E-BFMI is as low as ", decimals(lowest_e_bfmi, 2),
                              " and should be above ", tuned::least_e_bfmi));
  if (has_depths && all.cut_short > 0) {
    const bool rare = all.cut_short / all.with_depth < tuned::failing_share_at_depth_limit;
    report(!rare, all.cut_short, all.with_depth, "reached the maximum tree depth");
  }
  result.reasons.insert(result.reasons.begin(), failures.begin(), failures.end());
  return !failures.empty();
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

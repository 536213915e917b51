// When a monitor's next full check is due, and how far it is from stopping.
#pragma once

#include "archive.hpp"
#include "evaluation.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct Schedule {
  Index checked = 0;        ///< The shortest chain's draws at the last full check.
  Index checked_total = 0;  ///< All chains' draws then.
  Index streak = 0;         ///< The checks passed in a row.
  Index counted = 0;        ///< The shortest chain's draws at the last of those.

  bool is_due(const StoppingRule& rule, Index shortest) const {
    const Index next = Index(std::ceil(rule.growth * double(checked)));
    return shortest >= std::max({Index(1), rule.min_draws, next});
  }

  void record(const StoppingRule& rule, Index shortest, Index total, bool passed) {
    checked = shortest;
    checked_total = total;
    if (!passed || shortest < rule.min_draws) {
      streak = 0;
      counted = 0;
    } else if (100 * shortest >= 105 * counted) {  // a second look at the same draws is no news
      ++streak;
      counted = shortest;
    }
  }

  /// The last evaluation, with the reasons and the further draws that the schedule adds.
  MonitorResult outlook(const StoppingRule& rule, const Evaluation& last, Index shortest) const {
    MonitorResult result = last.result;
    result.draws = checked;
    const Index least = std::max<Index>(rule.min_draws, 1);
    if (checked < least)
      result.reasons.insert(result.reasons.begin(), std::string("the shortest chain has ")
                                                        .append(grouped(shortest))
                                                        .append(" draws and should have ")
                                                        .append(grouped(least)));
    else if (result.reasons.empty() && streak < rule.consecutive)
      result.reasons.push_back(std::string("the rule has held on ")
                                   .append(grouped(streak))
                                   .append(" of ")
                                   .append(grouped(rule.consecutive))
                                   .append(" checks in a row"));
    if (result.reasons.empty()) return result;

    const Index later_checks = std::max<Index>(rule.consecutive - streak - 1, 0);
    const double next = double(checked) * std::max(last.shortfall, rule.growth);
    const double scheduled =
        std::max(next, double(least)) * std::pow(rule.growth, double(later_checks));
    const double needed = std::max(scheduled, double(checked) * last.growth);
    constexpr double hopeless = 1e15;
    result.more_draws.reset();
    if (needed < hopeless)
      result.more_draws = round_count(std::max(needed - double(shortest), 1.0));
    return result;
  }

  template <class Archive>
  void serialise(Archive& archive, Index shortest) {
    archive.count(checked, 0, shortest);
    archive.count(checked_total, 0, largest_count);
    archive.count(counted, 0, shortest);
    archive.count(streak, 0, shortest);
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

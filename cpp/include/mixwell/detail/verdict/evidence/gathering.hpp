// Where in a parameter's range the divergences lie.
#pragma once

#include "../standards.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct Gathering {
  enum Side { low, high, both_tails };

  Side side;
  /// By how much the share of divergences in the region exceeds the share of all draws there: the
  /// distance of Kolmogorov and Smirnov.
  double distance = 0;
  double share_of_divergences = 0;
  double edge = 0;  ///< Where the region ends; for both tails, as a distance from the median.
  double median = 0;
  bool small_scale = false;
  Index parameter = 0;
};

/// The mean score of the divergent draws if it is beyond chance, else 0. Divergences come in bouts,
/// so chance is judged by shifting them all along the draws, which keeps the bouts.
inline double mean_score_of_divergences(const double* scores, Index size,
                                        const Standards& standards) {
  const std::vector<Index>& divergent = standards.divergent;
  const Index count = std::min(std::ssize(divergent), tuned::most_placed);
  if (count < tuned::fewest_placed) return 0;
  const auto mean_at = [&](Index shift) {
    double total = 0;
    for (Index k = 0; k < count; ++k) {
      const Index at = divergent[k * std::ssize(divergent) / count] + shift;
      total += scores[at < size ? at : at - size];
    }
    return total / double(count);
  };
  const double needed = std::log(2 * standards.budget.parameters / tuned::placing_level);
  const double mean = mean_at(0);
  if (surprise(square(mean) * double(count), 1, double(size)) <= needed) return 0;
  if (std::abs(mean) > tuned::plain_gathering) return mean;
  double variance = 0;
  for (Index k = 1; k <= tuned::flag_shifts; ++k)
    variance += square(mean_at(k * size / (tuned::flag_shifts + 1))) / tuned::flag_shifts;
  return surprise(square(mean) / variance, 1, tuned::flag_shifts) > needed ? mean : 0;
}

/// The region on that side which separates the divergences best from the other draws.
inline Gathering gathering_at(Gathering::Side side, Parameter& x, const Standards& standards) {
  const std::vector<Index>& divergent = standards.divergent;
  const Order& order = side == Gathering::both_tails ? x.folded() : x.sorted();
  std::vector<bool> is_divergent(order.size);
  for (Index position : divergent) is_divergent[position] = true;
  const auto at = [&](Index k) { return side == Gathering::low ? k : order.size - 1 - k; };
  Gathering best{side};
  double seen = 0;
  for (Index k = 0; k + 1 < order.size; ++k) {
    seen += is_divergent[order.index[at(k)]];
    const double value = order.values[at(k)], next = order.values[at(k + 1)];
    const double share = seen / double(divergent.size()),
                 distance = share - double(k + 1) / double(order.size);
    if (value != next && distance > best.distance)
      best = {side, distance, share, std::midpoint(value, next)};
  }
  best.median = quantile(x.sorted(), 0.5);
  best.small_scale = side == Gathering::low && x.sorted().values[0] > 0 &&
                     best.edge < tuned::small_scale_of_median * best.median;
  return best;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

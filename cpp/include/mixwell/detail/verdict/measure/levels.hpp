// Tells a chain that mixes slowly from one that mixes well at one level, or at two.
#pragma once

#include "../context.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// A chain mixes within its mode if it has this many effective draws, and if its squared distance
/// grows by less than this from a lag of this part of it to four times that.
inline constexpr double least_ess_in_a_mode = 8, most_growth_in_a_mode = 2.2;
inline constexpr Index mode_lags_per_chain = 40;
/// Changes of level are sought among this many batch means, of at least this many draws each.
inline constexpr Index level_batches = 100, shortest_level_batch = 4;
/// Those means must fall into two groups this many sd apart. A steady drift gives 3.5.
inline constexpr double batch_level_gap = 4.5;
/// And the draws themselves. Closer normals of equal weight hardly show two peaks.
inline constexpr double level_gap = 2.5;
/// A stay of under this part of a chain must be this far off. Healthy Gibbs runs of mixtures make
/// excursions of 5% and 3 sd (the sampler study).
inline constexpr double brief_stay_part = 0.1, brief_level_gap = 5;
/// The gap is held against the noise of all chains too, measured at this lag or more, since one of
/// many short chains is calm by chance.
inline constexpr Index least_noise_lag = 10;
/// A stay in a mode lasts this many batches and draws at least. Less is an excursion.
inline constexpr Index shortest_stay_batches = 2, shortest_stay = 20;
/// A chain that switches more often mixes between the modes, if slowly.
inline constexpr Index most_switches = 4;
/// A switch covers this part of the gap within this part of the chain on either side.
inline constexpr double abrupt_part = 0.6;
inline constexpr Index switch_windows_per_chain = 40;
/// Within a stay, half such a window must be enough to cover this share of the variance. A random
/// walk covers under 0.1.
inline constexpr double least_settled_share = 0.55;
/// A random walk's squared distance grows fourfold with a fourfold lag, noise's not at all, and a
/// steady drift's sixteenfold. These bounds lie between.
inline constexpr double least_walk_growth = 2.5, most_walk_growth = 6;
/// That growth is measured from a lag of this part of a chain, short enough to be measured well.
inline constexpr Index walk_lags_per_chain = 200;
/// A chain lags if over this share of its variance lies in this many slowest waves, which leaves
/// it under about 25 effective draws.
inline constexpr double lagging_share = 0.5;
inline constexpr Index lagging_waves = 16;
}  // namespace tuned

// ---- Tells a chain that mixes slowly from one that mixes well around a moving level.

/// The sum of the squared distances between the values of `x` that are `lag` apart.
inline double squared_distances(const double* x, Index n, Index lag) {
  return sum_over(x, n - lag, [=](auto v, Index t) {
    const auto step = load_like(v, x + t + lag) - v;
    return step * step;
  });
}

/// By how much `count` chains' mean squared distance grows from `lag` to four times that.
inline double distance_growth(const double* x, Index count, Index n, Index lag) {
  double at_lag = 0, at_four = 0;
  for (const double* chain = x; chain < x + count * n; chain += n) {
    at_lag += squared_distances(chain, n, lag) / double(n - lag);
    at_four += squared_distances(chain, n, 4 * lag) / double(n - 4 * lag);
  }
  return at_four / at_lag;
}

/// The same of the draws themselves, for the ranks of chains that are apart are distorted. It takes
/// absolute distances, so that a jump or a far start does not decide it.
inline double growth_of_draws(const Parameter& x, Index lag) {
  const auto mean_distance = [&](Index apart) {
    const double scale = x.scale();
    double total = 0;
    for (Index c = 0; c < x.chains(); ++c)
      for (Index t = apart; t < x.draws(); ++t)
        total += std::abs(x.chain(c)[t] * scale - x.chain(c)[t - apart] * scale);
    return total / double(x.draws() - apart);
  };
  return square(mean_distance(4 * lag) / mean_distance(lag));
}

/// Whether distance grows as a random walk's does. Noise around a trend shows no growth.
inline bool is_a_walks(double growth) {
  return growth > tuned::least_walk_growth && growth < tuned::most_walk_growth;
}

inline bool wanders(const double* scores, Index count, Index n) {
  return is_a_walks(distance_growth(scores, count, n, ceil_div(n, tuned::walk_lags_per_chain)));
}

inline bool all_wander(const Parameter& x, const double* scores) {
  return wanders(scores, x.chains(), x.draws()) ||
         is_a_walks(growth_of_draws(x, ceil_div(x.draws(), tuned::walk_lags_per_chain)));
}

/// Whether each chain crosses its own range many times, wherever the others are.
inline bool mixes_within(const Parameter& x, const double* scores, const LongRun& run) {
  const Index n = x.draws(), lag = ceil_div(n, tuned::mode_lags_per_chain);
  if (double(n) < tuned::least_ess_in_a_mode * run.tau) return false;
  const double growth =
      std::fmax(distance_growth(scores, x.chains(), n, lag), growth_of_draws(x, lag));
  return !(growth > tuned::most_growth_in_a_mode);
}

/// The chains that wander while most do not.
inline std::vector<Index> lagging_chains(const double* scores, Index n, const LongRun& run,
                                         const AlphaBudget& budget) {
  constexpr Index waves = tuned::lagging_waves;
  static_assert(waves < first_cosine + LongRun::cosines_kept);
  const Index m = std::ssize(run.chains);
  std::vector<double> shares(m);
  for (Index c = 0; c < m; ++c)
    for (Index k = 1; k <= waves; ++k)
      shares[c] += square(run.chains[c][k]) / (run.squares[c] + 1e-300);
  std::vector<double> ordered = shares;
  std::nth_element(ordered.begin(), ordered.begin() + (m - 1) / 2, ordered.end());
  const double usual = ordered[(m - 1) / 2], df = double(waves * (m / 2));
  std::vector<Index> lagging;
  for (Index c = 0; c < m; ++c)
    if (shares[c] > tuned::lagging_share &&
        minus_log_p(waves * shares[c] / usual, waves, df) >
            budget.needed(share::lagging, double(m)) &&
        wanders(scores + c * n, 1, n))
      lagging.push_back(c);
  return lagging;
}

// ---- Finds where a chain jumps from one level to another, and mixes well at both.

/// The two groups that explain most of some values' variance (Otsu 1979).
struct TwoLevels {
  double low = 0, high = 0, within_sd = 0;

  explicit TwoLevels(const std::vector<double>& unsorted) {
    const std::vector<double> values = sorted_copy(unsorted);
    const double count = double(values.size()), mean = mean_of(values);
    double below = 0, explained = 0, best_below = 0, best_left = 1;
    for (std::size_t k = 1; k < values.size(); ++k) {
      below += values[k - 1] - mean;
      const double left = double(k), between = square(below) * count / (left * (count - left));
      if (between <= explained) continue;
      explained = between;
      best_below = below;
      best_left = left;
    }
    low = mean + best_below / best_left;
    high = mean - best_below / (count - best_left);
    within_sd = std::sqrt(std::max(0.0, variance_of(values) * (count - 1) - explained) / count);
  }

  double gap() const { return high - low; }
};

/// The batches at which the means pass to the other level and stay there for `shortest` batches.
/// A mean in the middle half of the gap belongs to the level before it.
inline std::vector<Index> switching_batches(const std::vector<double>& means,
                                            const TwoLevels& levels, Index shortest) {
  std::vector<Index> switches;
  int side = 0, settled = 0;
  Index arrived = 0;
  for (Index k = 0; k < std::ssize(means); ++k) {
    const double position = (means[k] - levels.low) / levels.gap();
    const int now = position < 0.25 ? -1 : position > 0.75 ? 1 : side;
    if (now != side) arrived = k;
    side = now;
    if (side == settled || k + 1 - arrived < shortest) continue;
    if (settled != 0) switches.push_back(arrived);
    settled = side;
  }
  return switches;
}

/// The draw in [from, to) at which a step that `rises`, or falls, through `middle` fits best.
inline Index sharpest_step(const double* x, Index from, Index to, double middle, bool rises) {
  Index best = from;
  double total = 0, least = 0;
  for (Index t = from; t + 1 < to; ++t) {
    total += rises ? x[t] - middle : middle - x[t];
    if (total >= least) continue;
    least = total;
    best = t + 1;
  }
  return best;
}

/// Whether the steps at the inner `edges` are abrupt, and far larger than the quick noise between.
inline bool are_switches(const double* x, const std::vector<Index>& edges, double gap) {
  const Index n = edges.back(), reach = std::max<Index>(2, n / tuned::switch_windows_per_chain);
  const auto mean = [&](Index from, Index to) {
    return sum(x + from, to - from) / double(to - from);
  };
  Index shortest = n;
  double variance = 0, covered = 0, mean_variance = 0;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const Index from = edges[k - 1], length = edges[k] - from;
    if (length < 2) return false;
    shortest = std::min(shortest, length);
    const Index lag = std::min(reach, length) / 2;
    const double own = variance_of({x + from, std::size_t(length)});
    variance += own * double(length);
    mean_variance += own / double(edges.size() - 1);
    covered += squared_distances(x + from, length, lag) / 2 * double(length) / double(length - lag);
    if (k == 1) continue;
    const double before = mean(std::max(edges[k - 2], from - reach), from);
    const double after = mean(from, from + std::min(reach, length));
    if (std::abs(after - before) < tuned::abrupt_part * gap) return false;
  }
  const bool brief = double(shortest) < tuned::brief_stay_part * double(n);
  return gap > (brief ? tuned::brief_level_gap : tuned::level_gap) * std::sqrt(mean_variance) &&
         covered >= tuned::least_settled_share * variance;
}

/// The sd of the draws about their chains' present levels, times the parameter's scale. Medians
/// keep the jumps out of it.
inline double noise_sd(Parameter& x) {
  const Index n = x.draws();
  const Index lag =
      std::min(n / 2, std::max(tuned::least_noise_lag, n / tuned::switch_windows_per_chain));
  std::vector<double> distances;
  for (Index c = 0; c < x.chains(); ++c)
    for (Index t = lag; t < n; t += lag)
      distances.push_back(std::abs(x.chain(c)[t] * x.scale() - x.chain(c)[t - lag] * x.scale()));
  std::vector<double> scratch(distances.size());
  constexpr double median_distance_of_normals = 0.954;
  return select_quantile(distances.data(), std::ssize(distances), 0.5, scratch.data()) /
         median_distance_of_normals;
}

/// Of a chain that switches a few times: its longest stay at the level that is the less usual one.
inline std::optional<LevelChange> level_change(Parameter& parameter, Index chain, double noise) {
  const Index n = parameter.draws();
  const Index batches = std::min(tuned::level_batches, n / tuned::shortest_level_batch);
  const auto start_of = [&](Index batch) { return std::clamp<Index>(batch * n / batches, 0, n); };
  // A few wild draws must not make a level of their own.
  constexpr double trimmed = 0.002;
  const double scale = parameter.scale(), median = quantile(parameter.sorted(), 0.5) * scale;
  const double least = quantile(parameter.sorted(), trimmed),
               most = quantile(parameter.sorted(), 1 - trimmed);
  double* x = parameter.spare(n);
  const double* draws = parameter.chain(chain);
  map_values(draws, n, x, [=](auto v) { return clamped(v, least, most) * scale - median; });
  const auto mean = [&](Index from, Index to) {
    return sum(x + from, to - from) / double(to - from);
  };

  std::vector<double> means(batches);
  for (Index k = 0, from = 0; k < batches; ++k) {
    const Index to = start_of(k + 1);
    means[k] = mean(std::exchange(from, to), to);
  }
  // The levels are no further apart than the extreme means, which spares most chains the search.
  const Range range = range_of(means.data(), batches);
  if (range.high - range.low < tuned::level_gap * noise) return {};
  const TwoLevels levels(means);
  if (!(levels.gap() > tuned::batch_level_gap * levels.within_sd)) return {};
  if (levels.gap() < tuned::level_gap * noise) return {};
  const Index shortest =
      std::max(tuned::shortest_stay_batches, ceil_div(tuned::shortest_stay * batches, n));
  const std::vector<Index> switches = switching_batches(means, levels, shortest);
  if (switches.empty() || std::ssize(switches) > tuned::most_switches) return {};

  const double middle = std::midpoint(levels.low, levels.high);
  std::vector<Index> edges{0};
  for (Index k : switches)
    edges.push_back(sharpest_step(x, std::max(edges.back(), start_of(k - 3)), start_of(k + 1),
                                  middle, means[k] > middle));
  edges.push_back(n);
  if (!are_switches(x, edges, levels.gap())) return {};

  const bool usually_low = middle > 0;  // the side of the median of all draws
  LevelChange change{chain, 0,
                     0,     ((usually_low ? levels.low : levels.high) + median) / scale,
                     0,     std::ssize(switches)};
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const double level = mean(edges[k - 1], edges[k]);
    if ((level > middle) != usually_low || edges[k] - edges[k - 1] <= change.end - change.begin)
      continue;
    change.begin = edges[k - 1];
    change.end = edges[k];
    change.level = (level + median) / scale;
  }
  if (change.end == 0) return {};
  return change;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Every constant of the verdict that was tuned, with its reason.
//
// "The series study" is bench/verdict_study.py, and "the sampler study" is bench/sampler_study.py.
// Run both after changing a value.
#pragma once

#include "../support/base.hpp"

/// Each test's share of `alpha`. They add up to 1, and the commoner faults get more.
namespace mixwell::detail::share {
inline constexpr double location = 0.35;
inline constexpr double scale = 0.1;
inline constexpr double tails = 0.05;
inline constexpr double drift = 0.12;
inline constexpr double drift_of_spread = 0.03;
inline constexpr double warmup = 0.1;
inline constexpr double frozen = 0.03;
inline constexpr double lagging = 0.02;
inline constexpr double duplicates = 0.02;
inline constexpr double direction = 0.1;
inline constexpr double dependence = 0.08;
}  // namespace mixwell::detail::share

namespace mixwell::detail::tuned {

// Comparing chains.

/// A shift below this many sd must survive a doubling of the variance, since a slow component too
/// weak to see can cause that much. At 0.3 sd, one chain in four takes R-hat to 1.01.
inline constexpr double small_shift = 0.3;
/// How a test's level is divided between "one chain is off" and each test of all chains together.
inline constexpr double level_of_all_together = 0.2;
/// Once the blamed chains are set aside, the rest agree unless they differ at these odds.
inline constexpr double odds_that_the_rest_differ = 500;
/// Trends are the same in all chains unless they differ at these odds.
inline constexpr double odds_that_trends_differ = 20;
/// A shift moves the folded scores too, but by no more than it moves the scores. So a difference
/// of spread replaces one of location only if it is this much larger.
inline constexpr double spread_over_shift = 1.2;
/// Untied normal scores have a variance of 1. Below this, ties make the mean of a few far from
/// normal, and medians too coarse to quote.
inline constexpr double least_untied_variance = 0.9;
/// The tails that are compared are those of the tail ESS, 5% each. This is their normal score.
inline constexpr double tail_probability = 0.05, tail_score = 1.645;
/// The far tails are the folded scores above this, which are a sixth of the draws.
inline constexpr double far_score = 1;
/// Modes are separate if the chains' intervals between these tails leave a gap.
inline constexpr double mode_tail_probability = 0.05;
/// A chain that differs in location is drifting if its own trend is beyond chance at these odds.
inline constexpr double odds_of_own_trend = 500;

// Mixing.

/// The classical limit (Gelman et al. 2013). When chance alone takes R-hat past it, no fault could
/// show.
inline constexpr double classical_rhat = 1.1;
/// An ESS under this part of the threshold fails, and one above it is marginal.
inline constexpr double failing_part_of_ess = 0.5;
/// The longest of a parameter's autocorrelation times strays as if it had this many times fewer
/// degrees of freedom than one of them (the series study, "AR(0.9)").
inline constexpr double longest_time_df_divisor = 1.4;
/// A random walk's squared distance grows fourfold with a fourfold lag, noise's not at all, and a
/// steady drift's sixteenfold. These bounds lie between.
inline constexpr double least_walk_growth = 2.5, most_walk_growth = 6;
/// That growth is measured from a lag of this part of a chain, short enough to be measured well.
inline constexpr Index walk_lags_per_chain = 200;
/// A chain lags if over this share of its variance lies in this many slowest waves, which leaves
/// it under about 25 effective draws.
inline constexpr double lagging_share = 0.5;
inline constexpr Index lagging_waves = 16;

// Warm-up.

/// An early mean that is off by under this many sd counts as a small effect. It is more than
/// `small_shift`, since few draws carry it.
inline constexpr double small_early_shift = 0.5;
/// Folded scores are skewed in short windows, so their early means get this much more variance.
inline constexpr double early_spread_caution = 2;
/// Scores beyond this, among this many first draws, are ranked again among the later draws alone.
inline constexpr double crowded_score = 2;
inline constexpr Index crowded_draws = 64;
/// A start is a step, not part of a slope, if a step fits better by this many long-run variances.
inline constexpr double step_over_line = 4;
/// The power law for far first draws is fitted to one in this many later draws, and its shape is
/// at least a normal's at that depth. Ties can give less.
inline constexpr Index far_tail_part = 20;
inline constexpr double least_far_tail_shape = 0.15;
/// A chain starts far out if that power law gives its first draw this log of odds or more.
inline constexpr double far_start_log_odds = 2;
/// A transient goes on after it has sunk into the noise, so the burn-in is this much longer.
inline constexpr double burn_in_margin = 1.5;
/// The most of a chain that a burn-in may take.
inline constexpr double longest_burn_in = 0.75;

// Repeats.

/// Fewer equal draws in a row are ordinary rejections.
inline constexpr Index shortest_frozen = 20;
/// A long run of equal draws is compared with this many next longest.
inline constexpr Index runs_compared = 40;
/// Rejection rates vary from place to place, so the runs' tail is taken to be this much longer.
inline constexpr double run_length_margin = 1.5;
/// A value that has this share of the draws, as a rare indicator's 0 has, runs long by nature.
inline constexpr double dominant_share = 0.75;
/// Steps that correlate less than this do no harm, whatever their cause.
inline constexpr double least_step_correlation = 0.2;
/// Steps' autocorrelations are summed up to this lag.
inline constexpr Index most_step_lags = 200;
/// Up to this many chains are compared in all pairs. Of more, each is compared with a few.
inline constexpr Index chains_compared_in_all_pairs = 64, nearest_chains_compared = 8;

// Heavy tails.

/// From this shape on, a tail's variance is infinite.
inline constexpr double heavy_tail_shape = 0.5;
/// The shape is estimated from this many draws or more, and only if the farthest quarter of them
/// is this much farther out than the nearest. Light tails fail that, and cost no logarithms.
inline constexpr Index fewest_tail_draws = 20;
inline constexpr double heavy_tail_spread = 1.5;

// Joint checks. These bound their time and memory.

inline constexpr Index widest_window = 2048, narrowest_window = 16, window_bytes = 1 << 26;
inline constexpr Index sketched_draws = 1024, sketched_signs = 256;
/// A sketched score is a byte, in these units: 127 of them reach past 5 sd.
inline constexpr double sketch_units_per_sd = 24;
/// To be tested, a pair's signs must correlate by this much, or a chain must differ by this much
/// from the others in the share of signs that disagree. Chance gives 0.03 of each.
inline constexpr double screened_correlation = 1.0 / 3, screened_difference = 1.0 / 12;
/// Correlations that differ by less do no harm.
inline constexpr double least_correlation_difference = 0.05;
/// Hotelling's test takes up to this many parameters, with this many degrees of freedom for each.
inline constexpr Index widest_group = 64, df_per_member = 3;
/// In a large group a little unseen autocorrelation in every parameter adds up to this much.
inline constexpr double group_margin = 1.5;
/// A member is essential to a direction if leaving it out costs this much T^2, which chance gives
/// once in 10,000 times, or leaves less than this part of it.
inline constexpr double essential_loss = 15, essential_part = 1.0 / 3;
/// Redundancy is sought among this many neighbours, first on this many draws more than that.
inline constexpr Index redundancy_width = 256, redundancy_spare_draws = 128;

// The sampler's statistics.

/// Betancourt's (2016) limit.
inline constexpr double least_e_bfmi = 0.3;
/// A tree that is cut short less often costs a little time, and biases nothing.
inline constexpr double failing_share_at_depth_limit = 0.01;

// The run's shape.

/// A chain is unfinished if it has under this part of the usual length. The chains of samplers
/// that stop on a clock or on a shared signal differ by far less.
inline constexpr double unfinished_part = 0.5;
/// With this many chains, and this many times more chains than draws, the axes are surely swapped.
inline constexpr Index surely_swapped_chains = 32, surely_swapped_ratio = 4;
/// Chains form a series if a value's neighbour in the next chain is nearer, this often, than both
/// its next draw and a distant chain's. Independent chains give a half, and emcee's steps 0.9.
inline constexpr double series_share = 0.7;
/// That is judged on this many chains or more, and on about this many values of a few parameters.
inline constexpr Index fewest_series_chains = 8, series_values = 4096, series_parameters = 8;

// The list of findings.

/// Findings of one kind in different chains stay apart, up to this many of a kind and in all.
inline constexpr Index most_findings_of_a_kind = 4, most_findings = 10;

}  // namespace mixwell::detail::tuned

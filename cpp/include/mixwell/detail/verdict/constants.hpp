// Every constant of the verdict that was tuned, with its reason.
//
// "The series study" is bench/verdict_study.py, and "the sampler study" is bench/sampler_study.py.
// Run both after changing a value.
#pragma once

#include "../support/base.hpp"

/// Each test's share of `alpha`. They add up to 1, and the commoner faults get more.
namespace mixwell::inline MIXWELL_TARGET::detail::share {
inline constexpr double location = 0.33;
inline constexpr double scale = 0.09;
inline constexpr double tails = 0.05;
inline constexpr double shape = 0.04;
inline constexpr double pooled_scale = 0.02;
inline constexpr double drift = 0.11;
inline constexpr double drift_of_spread = 0.03;
inline constexpr double warmup = 0.1;
inline constexpr double frozen = 0.03;
inline constexpr double lagging = 0.02;
inline constexpr double duplicates = 0.02;
inline constexpr double direction = 0.08;
inline constexpr double dependence = 0.06;
inline constexpr double curved_dependence = 0.02;
}  // namespace mixwell::inline MIXWELL_TARGET::detail::share

namespace mixwell::inline MIXWELL_TARGET::detail::tuned {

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

// Shape.

/// The intervals that are compared end at these quantiles, or at each of this many categories.
inline constexpr double interval_ends[] = {0.01, 0.025, 0.05, 0.1, 0.2,  0.3,   0.4, 0.5,
                                           0.6,  0.7,   0.8,  0.9, 0.95, 0.975, 0.99};
inline constexpr Index most_categories = 32;
/// Shorter chains have too few draws in any interval.
inline constexpr Index fewest_shape_draws = 50;
/// A difference is tested in full if it is this many rough variances. It would need about 25.
inline constexpr double shape_screen = 10;
/// Visits to an interval come in clusters of uneven size, which this much more variance allows for.
inline constexpr double interval_margin = 1.15;
/// Skew is measured on scores clipped here, so that one far excursion cannot carry it. Their third
/// Hermite polynomial then has this variance.
inline constexpr double skew_clip = 2.5, skew_variance = 3.2;
/// Centre and spread are "the same" within this many sd, and within this ratio.
inline constexpr double same_centre = 0.25, same_spread = 1.25;
/// Scales are pooled over this many parameters or more.
inline constexpr Index fewest_pooled = 4;

// Modes.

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
/// One switch within this part of a chain is the end of its warm-up.
inline constexpr double early_switch_part = 0.1;
/// Two parameters swap if their levels are exchanged to within this part of the gap.
inline constexpr double swap_tolerance = 0.25;

// Parameters that the data do not identify.

/// A combination is pinned down if its sd is this many times less than a member's, which takes a
/// correlation of 0.998, and it has this many times their ESS.
inline constexpr double ridge_narrowness = 15, ridge_ess_gain = 5;
/// It must be this much narrower than a member within the chains too, as it is not between modes.
inline constexpr double ridge_narrowness_within = 4;
/// If its variance is under this many times that of rounding, it is an identity of the model.
inline constexpr double rounding_margin = 25;
/// A member is needed if the combination would have this many times the variance without it.
inline constexpr double ridge_member_gain = 3;
/// Ridges are sought among this many slow parameters of a window.
inline constexpr Index most_ridge_candidates = 64;
/// Slow draws have run away if they pass the first size; or the second, if the chains' own sizes
/// differ by this ratio too. Few models are written in such units.
inline constexpr double runaway_size = 1e12, uneven_runaway_size = 1e6, runaway_ratio = 5;

// Mixing.

/// The classical limit (Gelman et al. 2013). When chance alone takes R-hat past it, no fault could
/// show.
inline constexpr double classical_rhat = 1.1;
/// An ESS under this part of the threshold fails, and one above it is marginal.
inline constexpr double failing_part_of_ess = 0.5;
/// Under this part it fails even if the chains' own autocorrelation does not explain it. Chance
/// does not cut an estimate fourfold.
inline constexpr double hopeless_part_of_ess = 0.125;
/// A parameter whose time is this part of the slowest that can be judged may owe its faults to
/// that.
inline constexpr double slow_part = 0.5;
/// An R-hat above this is never put down to chance: at four chains of 1,000 draws and the least
/// ESS that passes, chance gives 1.03.
inline constexpr double largest_chance_rhat = 1.05;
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

// Further draws. Set so that the advice holds nine times in ten in both studies.

/// The final ESS is itself an estimate, and the least of several.
inline constexpr double ess_margin = 1.3;
/// A time that rests on an ESS of E may be too short by a factor of exp(this / sqrt(E)).
inline constexpr double time_uncertainty = 2;
/// An R-hat of R tells of a time of n (R^2 - 1) / 2, or of this much less and bad luck.
inline constexpr double rhat_luck = 1.5;
/// The chance that is left for some R-hat to stay over the threshold.
inline constexpr double rhat_risk = 0.08;
/// A shorter extension is not worth a restart.
inline constexpr double least_growth = 1.5;

// Chains that are related.

/// emcee's rule for a walker's length, in autocorrelation times (Foreman-Mackey et al. 2013).
inline constexpr double ensemble_times = 50;
/// Walkers move together, so an ensemble's mean has up to this much more variance than theirs
/// imply.
inline constexpr double ensemble_margin = 2;
/// A walker this many sd from the rest, and beyond chance, is lost. Excursions give less.
inline constexpr double lost_walker_shift = 1.5;
/// Walkers that hardly move may be anywhere in the target, so a lost one is this much farther.
inline constexpr double unmixed_walker_margin = 3;
/// Many short chains drift if their means move by this many sd together, and beyond chance.
inline constexpr double least_common_move = 0.1;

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
/// A transient's first few draws, and each of its first two quarters, are off by this part of its
/// mean. A decay gives over 1.
inline constexpr double start_part = 0.5;
inline constexpr Index start_draws = 4;
/// One chain alone must be off by this many sd, or a few early excursions would add up to it.
inline constexpr double least_lone_departure = 1;
/// An early excursion recurs, and so is no warm-up, if a later one goes this part as far.
inline constexpr double recurring_part = 0.7;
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
/// From this many chains, the spread of their centres is known to a tenth or better. It stands
/// still if it, and their mean, move by under this part of it from the first quarter to the last.
inline constexpr Index crowd_of_chains = 100;
inline constexpr double standing_crowd = 0.15;

// Repeats.

/// Fewer equal draws in a row are ordinary rejections.
inline constexpr Index shortest_frozen = 20;
/// A long run of equal draws is compared with this many next longest.
inline constexpr Index runs_compared = 40;
/// Rejection rates vary from place to place, so the runs' tail is taken to be this much longer.
inline constexpr double run_length_margin = 1.5;
/// A value that has this share of the draws, as a rare indicator's 0 has, runs long by nature.
inline constexpr double dominant_share = 0.75;
/// If the other values have under this share, they may all come in one bout, and the long runs
/// around it say nothing.
inline constexpr double rare_share = 0.05;
/// Steps that correlate less than this do no harm, whatever their cause.
inline constexpr double least_step_correlation = 0.2;
/// Steps' autocorrelations are summed up to this lag.
inline constexpr Index most_step_lags = 200;
/// Up to this many chains are compared in all pairs. Of more, each is compared with a few.
inline constexpr Index chains_compared_in_all_pairs = 64, nearest_chains_compared = 8;

/// A copy must match for this many moves; or for this many if values often recur, as rounded and
/// whole ones do. At one bit a move, the latter is still beyond any chance.
inline constexpr Index shortest_copy = 16, shortest_copy_of_ties = 64;
/// With fewer distinct values, sequences recur by nature.
inline constexpr Index fewest_copied_values = 50;
/// A copy with noise is sought in this many parameters of a window, of up to this many chains. A
/// shared seed shows in all parameters, and the search costs a quarter of a summary of each.
inline constexpr Index searched_parameters = 32, searched_chains = 8;
/// It is tested in full if the last steps disagree this part as often as by chance.
inline constexpr double searched_disagreement = 0.55;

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
/// Curved dependence is screened in about this many pairs of a window, the nearest ones. Among more
/// than this many parameters a pair must stand out more, or chance alone would fill the tests.
inline constexpr Index curved_pairs = 1 << 19, few_parameters = 50;
inline constexpr double screened_curved_difference = 1.0 / 7;
/// Half of all normal scores are farther from 0 than this.
inline constexpr double outer_score = 0.6745;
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

/// From this share on, the limit is the likely cause of slow mixing.
inline constexpr double leading_share_at_depth_limit = 0.1;
/// Up to this share of divergences is marginal. Good runs of nutpie have 1 to 5 in 4,000.
inline constexpr double few_divergences = 1.0 / 500;
/// Under this share, divergences are listed after a fault that they do not explain and that has
/// this R-hat or more.
inline constexpr double leading_divergences = 0.025, gross_rhat = 1.5;
/// Divergences are placed from this many of them at least, and from this many at most.
inline constexpr Index fewest_placed = 3, most_placed = 256;
/// Chance is judged by this many shifts of the flags, and may mislead this often in a run.
inline constexpr Index flag_shifts = 48;
inline constexpr double placing_level = 0.02;
/// A mean score this far out is worth telling even if the divergences came in one or two bouts.
inline constexpr double plain_gathering = 1.2;
/// Parameters are named beside the first if they separate the divergences this part as well. A
/// small scale is named first if it does this part as well.
inline constexpr double named_part = 0.75, small_scale_part = 0.6;
/// A positive parameter is a small scale below this part of its median. Any parameter is if, in its
/// lowest tenth, this share of this many others shrink to this part of their usual spread.
inline constexpr double small_scale_of_median = 0.8, shrinking_share = 0.25, shrunk_part = 0.5;
inline constexpr Index shrinking_candidates = 32;

// The run's shape.

/// A chain is unfinished if it has under this part of the usual length. The chains of samplers
/// that stop on a clock or on a shared signal differ by far less.
inline constexpr double unfinished_part = 0.5;
/// With this many chains, and this many times more chains than draws, the axes are surely swapped.
inline constexpr Index surely_swapped_chains = 32, surely_swapped_ratio = 4;
/// Chains form a series if a value's neighbour in the next chain is nearer, this often, than both a
/// later draw and a distant chain's. Independent chains give a half, and steps that correlate by
/// 0.6 give 0.63.
inline constexpr double series_share = 0.58;
/// That is judged on this many chains or more, and on about this many values of a few parameters.
inline constexpr Index fewest_series_chains = 8, series_values = 4096, series_parameters = 8;

// The list of findings.

/// An effect's R-hat is at most this many times its cause's, or the classical limit.
inline constexpr double effect_rhat_margin = 1.1;
/// Findings of one kind in different chains stay apart, up to this many of a kind and in all.
inline constexpr Index most_findings_of_a_kind = 4, most_findings = 10;

}  // namespace mixwell::inline MIXWELL_TARGET::detail::tuned

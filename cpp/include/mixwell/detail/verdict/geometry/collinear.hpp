// Confirms that two parameters are so correlated that this accounts for slow mixing, or deep trees.
#pragma once

#include "suspects.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Pairs are sought among this many parameters of a block.
inline constexpr Index most_collinear_candidates = 64;
/// At this correlation a Gibbs sampler keeps a tenth of its draws, and such a share is slow.
inline constexpr double collinear_correlation = 0.9, collinear_ess_share = 0.15;
/// Across the ridge the chains mix at least this many times faster than along it.
inline constexpr double least_collinear_gain = 3;
/// Gibbs steps make that gain (1 + r^2)/(1 - r^2). Beyond this multiple, r does not account for it.
inline constexpr double unexplained_gain = 4;
/// In each outer third of a ridge, the variance along it is this many times that across. A normal
/// pair at 0.9 gives 5, and two round modes give 1 or less.
inline constexpr double long_in_each_third = 2;
/// A path needs about as many steps as the ridge is longer than wide, times pi and more for a short
/// step. The ridge accounts for the trees if that ratio is this part of their steps.
inline constexpr double ridge_part_of_steps = 0.125;
/// A variable of more elements is a series or a set of predictions, whose neighbours go together.
inline constexpr Index most_coefficients = 8;
/// One is a function of the other if neighbours in it differ by under this part of chance.
inline constexpr double smooth_part = 0.25;
/// Two terms of a sum are in different units if their weights differ by this factor.
inline constexpr double unlike_units = 5;
}  // namespace tuned

inline Column standardised(Column values) {
  const double mean = mean_of(values);
  const double sd = std::sqrt(variance_of(values));
  for (double& each : values) each = (each - mean) / sd;
  return values;
}

/// Two parameters, turned so that one axis runs along their ridge.
struct TurnedPair {
  Column along, across;
  double r;

  TurnedPair(const DrawsView& draws, Index a, Index b)
      : along(standardised(column_of(draws, a))),
        across(standardised(column_of(draws, b))),
        r(correlation_of(along, across)) {
    for (std::size_t at = 0; at < along.size(); ++at) {
      const double second = r < 0 ? -across[at] : across[at];
      across[at] = along[at] - second;
      along[at] += second;
    }
  }

  /// Modes, or a climb from a bad start, make a correlation that their parts lack. A function of
  /// one parameter has no width of its own.
  bool is_a_ridge() const {
    const std::vector<Index> order = order_of(along);
    const std::size_t third = order.size() / 3;
    for (const std::size_t first : {std::size_t(0), order.size() - third}) {
      Column length;
      Column width;
      double squared_gaps = 0;
      double gaps = 0;
      for (std::size_t k = first; k < first + third; ++k) {
        if (!length.empty() && along[order[k]] != length.back()) {
          squared_gaps += square(across[order[k]] - width.back());
          ++gaps;
        }
        length.push_back(along[order[k]]);
        width.push_back(across[order[k]]);
      }
      if (!(variance_of(length) > tuned::long_in_each_third * variance_of(width))) return false;
      if (!(squared_gaps > tuned::smooth_part * 2 * gaps * variance_of(width))) return false;
    }
    return true;
  }

  bool accounts_for_slowness(Index chains) const {
    const double gain = bulk_ess_of(across, chains) / bulk_ess_of(along, chains);
    return gain > tuned::least_collinear_gain &&
           gain < tuned::unexplained_gain * (1 + r * r) / (1 - r * r);
  }

  bool accounts_for_trees(Index depth) const {
    const double steps = std::ldexp(1.0, int(std::min<Index>(depth, 64)));
    return depth > 0 &&
           std::sqrt(variance_of(along) / variance_of(across)) > tuned::ridge_part_of_steps * steps;
  }
};

inline ConfirmedCause collinear_pair(Index a, Index b, double r, const Suspects& block) {
  const std::string first = block.name(a);
  const std::string second = block.name(b);
  const double slope = r * block.row(a).sd / block.row(b).sd;
  const int places = std::max(2, -int(std::floor(std::log10(1 - std::abs(r)))));
  ConfirmedCause found{
      Cause::collinear,
      {a, b},
      concat(first, " and ", second, " are collinear, with a correlation of ", decimals(r, places)),
      concat(" Or sample ", first, slope < 0 ? " + " : " - ",
             digits(std::abs(slope), places / 2 + 2), " * ", second, " in place of ", first, ".")};
  found.followers = block.followers_of(a);
  return found;
}

/// A ridge of two parameters in very different units is an intercept, and the slope of a predictor
/// that is far from zero. In like units it is more likely a sum that no data could split.
inline std::optional<ConfirmedCause> collinear_ridge(const Symptom& ridge, const Suspects& block) {
  if (ridge.direction.size() != 2) return {};
  if (std::abs(std::log(std::abs(ridge.direction[1]))) < std::log(tuned::unlike_units)) return {};
  const Index a = ridge.parameters[0] - block.first;
  const Index b = ridge.parameters[1] - block.first;
  const TurnedPair pair(block.draws, a, b);
  if (!(std::abs(pair.r) < 1)) return {};
  ConfirmedCause found = collinear_pair(a, b, pair.r, block);
  found.remedy += " If the data cannot tell them apart, give them informative priors.";
  return found;
}

inline std::optional<ConfirmedCause> confirm_collinear(Index a, Index b, Index depth,
                                                       const Suspects& block) {
  const TurnedPair pair(block.draws, a, b);
  if (!(std::abs(pair.r) > tuned::collinear_correlation && std::abs(pair.r) < 1)) return {};
  double rounding = 0;
  for (Index p : {a, b}) rounding += rounding_variance(block.draws, p, 1 / block.row(p).sd);
  if (!(variance_of(pair.across) > tuned::rounding_margin * rounding)) return {};
  const bool deep = pair.accounts_for_trees(depth);
  const bool slow =
      (block.symptoms[a] || block.symptoms[b]) && pair.accounts_for_slowness(block.draws.chains());
  if (!(deep || slow) || !pair.is_a_ridge()) return {};

  ConfirmedCause found = collinear_pair(a, b, pair.r, block);
  if (deep) found.of_sampler = Kind::tree_depth;
  return found;
}

/// `depth` is the limit on trees, if many reached it, and else 0. Earlier parameters are preferred,
/// since samplers write what they derive last. `taken` are those that another cause explains.
inline std::vector<ConfirmedCause> find_collinear(const Suspects& block, Index depth,
                                                  std::set<Index> taken) {
  std::vector<Index> candidates;
  bool troubled = depth > 0;
  for (Index p = 0; p < block.draws.parameters(); ++p) {
    if (std::ssize(candidates) == tuned::most_collinear_candidates) break;
    const bool slow = block.ess_share(p) < tuned::collinear_ess_share;
    if (!block.varies(p) || taken.contains(p) || !(slow || depth > 0)) continue;
    candidates.push_back(p);
    troubled |= block.symptoms[p] != nullptr;
  }
  if (!troubled || candidates.size() < 2) return {};

  // A few draws tell which pairs are worth a test.
  constexpr Index screened_draws = 128;
  constexpr double screened_correlation = 0.8;
  const Index step = ceil_div(block.draws.total_draws(), screened_draws);
  const DrawsView few = block.draws.thin(std::min(step, block.draws.draws()));
  std::vector<Column> columns;
  for (Index p : candidates) columns.push_back(standardised(column_of(few, p)));
  std::map<std::string, Index> sizes;
  const auto are_in_a_series = [&](Index a, Index b) {
    if (sizes.empty())
      for (Index p = 0; p < block.draws.parameters(); ++p) ++sizes[stem_of(block.name(p))];
    const std::string stem = stem_of(block.name(a));
    return stem == stem_of(block.name(b)) && sizes[stem] > tuned::most_coefficients;
  };

  std::vector<ConfirmedCause> found;
  Index tests_left = tuned::most_collinear_candidates;
  for (std::size_t j = 1; j < candidates.size(); ++j) {
    for (std::size_t i = 0; i < j && tests_left > 0; ++i) {
      const Index a = candidates[i];
      const Index b = candidates[j];
      if (taken.contains(a) || taken.contains(b)) continue;
      const double r =
          std::inner_product(columns[i].begin(), columns[i].end(), columns[j].begin(), 0.0) /
          double(columns[i].size() - 1);
      if (!(std::abs(r) > screened_correlation) || (r > 0 && are_in_a_series(a, b))) continue;
      block.poll();
      --tests_left;
      const std::optional<ConfirmedCause> pair = confirm_collinear(a, b, depth, block);
      if (!pair) continue;
      taken.insert({a, b});
      taken.insert(pair->followers.begin(), pair->followers.end());
      found.push_back(*pair);
    }
  }
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Compares superchains, or ensembles, by how far their own chains' means lie from each other. That
// needs no autocorrelation, so one draw a chain is enough.
#pragma once

#include "../context.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Walkers move together, so an ensemble's mean has up to this much more variance than theirs
/// imply.
inline constexpr double ensemble_margin = 2;
/// Many short chains drift if their means move by this many sd together, and beyond chance.
inline constexpr double least_common_move = 0.1;
}  // namespace tuned

struct GroupDifference {
  std::vector<Index> groups;  ///< Those to blame.
  double nested_rhat;         ///< Of the scores.
  bool of_spread;
};

inline ChainMoments moments_of(const double* series, Index m, Index n) {
  ChainMoments moments;
  moments.resize(m, n);
  for (Index c = 0; c < m; ++c) {
    const std::span chain(series + c * n, n);
    moments.means[c] = mean_of(chain);
    moments.variances[c] = variance_of(chain);
  }
  return moments;
}

/// The analysis of variance of the chains' mean scores, if nested R-hat is over the threshold.
inline std::optional<GroupDifference> group_difference(const ChainMoments& scores, bool of_spread,
                                                       const PassContext& context) {
  const ChainGroups& groups = context.groups;
  const double nested = basic_nested_rhat(scores, groups);
  if (!(nested > context.rhat)) return {};
  const double df = double(scores.m() - std::ssize(groups));
  Contrast contrast{Contrast::equal,
                    {},
                    {},
                    df,
                    double(scores.m()) / double(groups.size()) * double(scores.n),
                    0};
  double variance = 1e-12;  // chains that never left their common start have none
  for (const std::vector<Index>& members : groups) {
    std::vector<double> means;
    for (Index c : members) means.push_back(scores.means[c]);
    contrast.values.push_back(mean_of(means));
    variance += variance_of(means) * double(members.size() - 1) / df;
  }
  if (context.relation == Relation::walkers) variance *= tuned::ensemble_margin;
  for (const std::vector<Index>& members : groups)
    contrast.variances.push_back(variance / double(members.size()));
  if (contrast.test().minus_log_p <=
      context.budget.needed(of_spread ? share::scale : share::location))
    return {};
  return GroupDifference{contrast.blame(), nested, of_spread};
}

/// By how many sd the chains' mean score rises from their first halves to their second, if that is
/// beyond chance; else 0.
inline double common_move(const double* scores, Index m, Index n, const PassContext& context) {
  const Index half = n / 2;
  if (half == 0) return 0;
  std::vector<double> moves;
  for (Index c = 0; c < m; ++c)
    moves.push_back((sum(scores + (c + 1) * n - half, half) - sum(scores + c * n, half)) /
                    double(half));
  const double mean = mean_of(moves);
  const double squares = square(mean) * double(m) / (variance_of(moves) + 1e-12);
  const bool is_clear =
      minus_log_p(squares, 1, double(m - 1)) > context.budget.needed(share::drift);
  return is_clear && std::abs(mean) > tuned::least_common_move ? mean : 0;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

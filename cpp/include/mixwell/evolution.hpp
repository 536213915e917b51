// Diagnostics over growing lengths of the chains (Brooks and Gelman 1998, section 2; Vehtari et al.
// 2021, section 4.5).
#pragma once

#include "detail/support/prologue.hpp"

#include "brooks_gelman.hpp"
#include "ess.hpp"
#include "multivariate.hpp"
#include "rhat.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// About `count` evenly spaced lengths that end at `draws`, none below 4 but the last.
inline std::vector<Index> even_lengths(Index draws, Index count = 20) {
  detail::require(count > 0, "lengths", "be at least 1", count);
  count = std::min(count, draws);
  std::vector<Index> lengths;
  for (Index k = 1; k <= count; ++k)
    if (k * draws / count >= 4 || k == count) lengths.push_back(k * draws / count);
  return lengths;
}

/// The first length from which every value is below `threshold`, or above it if `above`; NaN if the
/// last is not.
inline double holds_from(const std::vector<Index>& lengths, const std::vector<double>& values,
                         double threshold, bool above = false) {
  detail::require(!std::isnan(threshold), "threshold", "be a number", threshold);
  detail::require(values.size() == lengths.size(), "values", "match the lengths", values.size());
  std::size_t k = values.size();
  while (k > 0 && (above ? values[k - 1] > threshold : values[k - 1] < threshold)) --k;
  return k < values.size() ? double(lengths[k]) : undefined;
}

namespace detail {

inline std::vector<Index> checked_lengths(const DrawsView& draws, const EvolutionOptions& options) {
  Index previous = 0;
  for (Index length : options.lengths) {
    require(length > previous && length <= draws.draws(), "lengths",
            "rise, and lie between 1 and the number of draws", length);
    previous = length;
  }
  return options.lengths.empty() ? even_lengths(draws.draws()) : options.lengths;
}

inline DrawsView prefix(const DrawsView& draws, Index length, double burn_in) {
  require(burn_in >= 0 && burn_in < 1, "burn_in", "be a fraction below 1", burn_in);
  const Index dropped = std::min(length - 1, Index(burn_in * double(length) + 1e-9));
  return draws.slice(dropped, length - dropped);
}

/// Of two curves, given by their logarithms at each of `count` lengths.
template <class Logs>
double unsettledness(Index count, Logs logs) {
  if (count < 2) return undefined;
  double change = 0;
  for (Index i = (count - 1) * 3 / 4; i < count; ++i) {
    for (Index j = i + 1; j < count; ++j) {
      const auto [a, b] = logs(i);
      const auto [c, d] = logs(j);
      if (std::isnan(a - c) || std::isnan(b - d)) return undefined;
      change = std::max({change, std::abs(a - c), std::abs(b - d)});
    }
  }
  return std::expm1(change);
}

inline std::vector<Ratio> psrf_ratios(const DrawsView& draws, bool corrected,
                                      const Execution& execution) {
  require_two_chains(draws.chains());
  return map_moments(draws, false, execution, [=](const ScannedMoments& x) {
    if (x.flags || x.n < 2) return Ratio{.flags = x.flags ? x.flags : flag::too_short};
    const VarianceComponents v(x);
    return Ratio{v.psrf(corrected ? Correction::brooks_gelman : Correction::none),
                 std::sqrt(v.V) / x.scale, std::sqrt(v.W) / x.scale,
                 v.W == 0 ? flag::stuck : Flags{}};
  });
}

inline std::vector<Ratio> evaluate(const DrawsView& draws, Statistic statistic,
                                   const EvolutionOptions& options, const Execution& execution) {
  const bool corrected = options.corrected.value_or(statistic == Statistic::psrf);
  std::vector<double> values;
  switch (statistic) {
    case Statistic::psrf: return psrf_ratios(draws, corrected, execution);
    case Statistic::interval: return interval_psrf(draws, options.prob, corrected, execution);
    case Statistic::coverage: return coverage(draws, options.prob, execution);
    case Statistic::moment: return moment_psrf(draws, options.order, corrected, execution);
    case Statistic::rhat: values = rhat(draws, RhatMethod::rank, execution); break;
    case Statistic::ess_bulk: values = ess(draws, EssMethod::bulk, execution); break;
    case Statistic::ess_tail: values = ess(draws, EssMethod::tail, execution); break;
  }
  std::vector<Ratio> points;
  for (double value : values) points.push_back({.value = value});
  return points;
}

}  // namespace detail

/// A per-parameter statistic at each length. Throws as the statistic does, and for bad options.
inline Evolution evolution(const DrawsArgument& draws, Statistic statistic = Statistic::psrf,
                           const EvolutionOptions& options = {}, const Execution& execution = {}) {
  using namespace detail;
  const double burn_in = options.burn_in.value_or(statistic < Statistic::rhat ? 0.5 : 0);
  Evolution result{checked_lengths(draws, options), {}, {}};
  for (Index length : result.lengths)
    result.points.push_back(
        evaluate(prefix(draws, length, burn_in), statistic, options, execution));
  for (Index p = 0; p < draws.parameters(); ++p) {
    result.unsettled.push_back(unsettledness(std::ssize(result.lengths), [&](Index k) {
      const Ratio& at = result.points[k][p];
      if (statistic == Statistic::coverage) return std::pair{std::log(at.value), 0.0};
      return std::pair{std::log(at.numerator), std::log(at.denominator)};
    }));
  }
  return result;
}

/// The multivariate criteria at each length. Throws as `multivariate_psrf` does.
inline MultivariateEvolution multivariate_evolution(const DrawsArgument& draws,
                                                    const EvolutionOptions& options = {},
                                                    double memory_limit = default_memory_limit,
                                                    const Execution& execution = {}) {
  using namespace detail;
  require_two_chains(draws.chains());
  MultivariateEvolution result{checked_lengths(draws, options), {}};
  const Index count = std::ssize(result.lengths);
  result.points.resize(count);
  // Small matrices are shared out a length at a time, the longest first.
  const Index values = draws.parameters() > 256 ? 0 : draws.total_draws() * draws.parameters();
  const Index workers = worker_count(execution, count, values);
  parallel_for(execution, workers, count, [&](Index task, Index, const Poll& poll) {
    const Index k = count - 1 - task;
    const DrawsView part = prefix(draws, result.lengths[k], options.burn_in.value_or(0.5));
    if (part.draws() < 2) return;
    result.points[k] =
        multivariate_psrf(part, memory_limit, {workers > 1 ? 1 : execution.threads, poll});
  });
  result.unsettled = unsettledness(count, [&](Index k) {
    const MultivariatePsrf& at = result.points[k];
    return std::pair{at.log_det_pooled / double(2 * at.rank),
                     at.log_det_within / double(2 * at.rank)};
  });
  return result;
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

// What a check of one parameter is given, and the numbers that checks quote.
#pragma once

#include "../measure/evidence.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct Subject {
  Parameter& x;
  const Evidence& evidence;
  const PassContext& context;
  bool thorough;  ///< Whether it gets the checks that are too dear for every parameter.

  const Places& places() const { return context.places; }

  /// A quantile of draws [from, to) of each chain.
  std::vector<double> quantiles(double prob, Index from, Index to) const {
    std::vector<double> found;
    for (Index c = 0; c < x.chains(); ++c) {
      x.poll()();
      found.push_back(select_quantile(x.chain(c) + from, to - from, prob, x.spare(to - from)));
    }
    return found;
  }
  std::vector<double> quantiles(double prob) const { return quantiles(prob, 0, x.draws()); }

  /// The widths of the central intervals that leave out `tail` on each side.
  std::vector<double> widths(double tail, Index from, Index to) const {
    std::vector<double> found = quantiles(1 - tail, from, to);
    const std::vector<double> low = quantiles(tail, from, to);
    for (Index c = 0; c < x.chains(); ++c) found[c] -= low[c];
    return found;
  }

  /// Each chain's median, or its mean if ties make medians too coarse.
  std::vector<double> centres(Index from, Index to) const {
    if (evidence.untied) return quantiles(0.5, from, to);
    std::vector<double> means;
    for (Index c = 0; c < x.chains(); ++c)
      means.push_back(x.window(x.chain(c) + from, to - from).moments().grand_mean() / x.scale());
    return means;
  }
  const char* centre_name() const { return evidence.untied ? "the median " : "the mean "; }

  std::string sd_and_rhat() const {
    return concat(" (sd ", digits(evidence.row.sd), ", R-hat ", decimals(evidence.row.rhat, 3),
                  ")");
  }

  std::string ess_and_rhat() const {
    const SummaryRow& row = evidence.row;
    return concat("bulk ESS is ", decimals(row.ess_bulk, 0), ", tail ESS ",
                  decimals(row.ess_tail, 0), " and R-hat ", decimals(row.rhat, 3));
  }
};

/// Says what it sees in one parameter, or nothing.
using Check = std::optional<Symptom> (*)(const Subject&);

/// The width that messages quote is that of the central 80%.
inline constexpr double quoted_tail = 0.1;

}  // namespace mixwell::inline MIXWELL_TARGET::detail

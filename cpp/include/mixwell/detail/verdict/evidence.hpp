// Whether numbers, one from each chain, are further from what they should be than chance allows.
#pragma once

#include <numeric>

#include "../lags/long_run.hpp"
#include "../support/special.hpp"

namespace mixwell::detail {

/// -log P of a sum of k squared t statistics that share `df`; 0 where P is above about 1%.
inline double surprise(double squares, double k, double df) {
  if (!(squares > k + 5 && squares - k - k * std::log(squares / k) > 5)) return 0;
  return -f_log_tail(squares / k, k, df);
}

/// Each check's share of `alpha`. They add up to 1.
namespace share {
inline constexpr double location = 0.35, scale = 0.1, tails = 0.05, drift = 0.15, warmup = 0.1;
inline constexpr double frozen = 0.03, lagging = 0.02, duplicates = 0.02, direction = 0.1,
                        dependence = 0.08;
}  // namespace share

/// Bonferroni's bound, which holds however the parameters are correlated.
struct Budget {
  double alpha, parameters;

  /// The surprise that one of a parameter's `tests` must exceed.
  double needed(double share, double tests = 1) const {
    return std::log(parameters * tests / (alpha * share));
  }
};

/// A normal value from each chain, with its variance.
struct Contrast {
  enum Null { equal, zero };

  Null null;
  std::vector<double> values, variances;
  double df;
  /// The effective draws behind each value. With few, a value's own tails are heavier than normal:
  /// an excess kurtosis of 3 in a draw is that of a t on twice as many degrees of freedom.
  double effective;
  /// Below this size an effect must also survive a doubling of the variances, since a slow
  /// component too weak to see can cause that much. At 0.3 sd, one chain in four takes R-hat
  /// to 1.01.
  double small;

  static Contrast of_means(const LongRun& run, Index n) { return of_wave(run, n, 0, equal, 0.3); }
  /// A trend's coefficient is 0.58 of the difference that it makes between a chain's halves.
  static Contrast of_trends(const LongRun& run, Index n) {
    return of_wave(run, n, 1, zero, 0.3 * 0.58);
  }

  struct Result {
    double surprise = 0;
    Index worst = 0;
    double worst_squares = 0;
  };

  /// The strongest of the tests of one chain and of all together, with their number allowed for.
  /// Chains of infinite variance are left out.
  Result test() const {
    double precision = 0, weighted = 0, m = 0;
    for (std::size_t c = 0; c < values.size(); ++c)
      precision += 1 / variances[c], weighted += values[c] / variances[c],
          m += variances[c] < infinity;
    Result result;
    if (!(precision < infinity) || m < (null == equal ? 2 : 1)) return result;
    const double mean = weighted / precision, centre = null == equal ? mean : 0;
    double total = 0, largest = 0;
    for (std::size_t c = 0; c < values.size(); ++c) {
      // Against the other chains, a chain's own pull on the mean is taken out.
      const double gap = values[c] - centre,
                   kept = null == equal ? 1 - 1 / (variances[c] * precision) : 1;
      const double squares = square(gap) / variances[c];
      total += squares;
      if (squares > result.worst_squares * kept)
        result.worst = Index(c), result.worst_squares = squares / kept,
        largest = std::abs(gap) / kept;
    }
    const auto consider = [&](double squares, double k, double effect, double tests) {
      const double own_df = 1 / (1 / df + 1 / (2 * effective * k));
      result.surprise =
          std::max(result.surprise,
                   surprise(effect < small ? squares / 2 : squares, k, own_df) - std::log(tests));
    };
    const double spread = std::sqrt(total / precision);
    if (m == (null == equal ? 2 : 1)) {
      consider(result.worst_squares, 1, largest, 1);
    } else if (null == equal) {
      consider(result.worst_squares, 1, largest, m / 0.8);
      consider(total, m - 1, 2 * spread, 1 / 0.2);
    } else {
      consider(result.worst_squares, 1, largest, m / 0.6);
      consider(total, m, spread, 1 / 0.2);
      consider(square(mean) * precision, 1, std::abs(mean), 1 / 0.2);
    }
    return result;
  }

  double range() const {
    const auto [low, high] = std::minmax_element(values.begin(), values.end());
    return *high - *low;
  }

  /// The few chains without which the rest are unremarkable, or else all chains.
  std::vector<Index> blame() const {
    const Index m = std::ssize(values), most = null == equal ? (m - 1) / 2 : m / 2;
    Contrast rest = *this;
    rest.small = 0, rest.null = equal;
    const bool alike = null == zero && rest.test().surprise < std::log(20.0);
    rest.null = null;
    std::vector<Index> blamed;
    for (Result result = rest.test(); !alike && std::ssize(blamed) < most;) {
      blamed.push_back(result.worst);
      rest.variances[result.worst] = infinity;
      if ((result = rest.test()).surprise < std::log(500.0)) {
        std::sort(blamed.begin(), blamed.end());
        return blamed;
      }
    }
    blamed.resize(m);
    std::iota(blamed.begin(), blamed.end(), 0);
    return blamed;
  }

 private:
  static Contrast of_wave(const LongRun& run, Index n, Index wave, Null null, double small) {
    Contrast contrast{null,
                      {},
                      run.own,
                      run.df,
                      double(n) / std::max(run.tau, 1.0),
                      small * std::sqrt(double(n) * run.within)};
    contrast.values.reserve(run.chains.size());
    for (const Coefficients& chain : run.chains) contrast.values.push_back(chain[wave]);
    return contrast;
  }
};

}  // namespace mixwell::detail

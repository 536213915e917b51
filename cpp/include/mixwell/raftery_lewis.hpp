// The run length that estimates a quantile to a given accuracy (Raftery and Lewis 1992).
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/parameter/per_chain.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

/// How often each pattern of three successive states occurs, taking every `thin`-th one.
struct Triples {
  double count[2][2][2] = {}, total = 0;
  int last_two = 0;

  Triples(const double* x, Index n, double threshold, Index thin) {
    std::uint32_t patterns[4][8] = {};  // in turn, so that an increment need not wait for the last
    unsigned pattern = 2 * (x[0] <= threshold) + (x[thin] <= threshold), turn = 0;
    for (Index t = 2 * thin; t < n; t += thin) {
      pattern = 2 * pattern + (x[t] <= threshold);
      ++patterns[turn++ % 4][pattern % 8];
    }
    for (const auto& part : patterns)
      for (int k = 0; k < 8; ++k) count[k / 4][k / 2 % 2][k % 2] += part[k];
    total = turn;
    last_two = pattern % 4;
  }

  /// Of a second-order chain against a first-order one, which is preferred if this is negative.
  double bic() const {
    double g2 = 0;
    for (int k = 0; k < 8; ++k) {
      const int a = k / 4, b = k / 2 % 2, c = k % 2;
      if (count[a][b][c] == 0) continue;
      const double through = count[0][b][0] + count[0][b][1] + count[1][b][0] + count[1][b][1];
      const double fitted =
          (count[a][b][0] + count[a][b][1]) * (count[0][b][c] + count[1][b][c]) / through;
      g2 += 2 * count[a][b][c] * std::log(count[a][b][c] / fitted);
    }
    return g2 - 2 * std::log(total);
  }

  /// The probability of leaving a state in one step.
  double leaving(int state) const {
    const auto pairs = [&](int to) {
      return count[state][to][0] + count[state][to][1] + (last_two == 2 * state + to);
    };
    return pairs(1 - state) / (pairs(0) + pairs(1));
  }
};

}  // namespace detail

/// Indexed [chain][parameter]. A chain shorter than `minimum` gets that, NaN and a flag.
/// Throws std::invalid_argument for an option outside (0, 1).
inline std::vector<std::vector<RafteryLewis>> raftery_lewis(const DrawsArgument& draws,
                                                            const RafteryLewisOptions& options = {},
                                                            const Execution& execution = {}) {
  using namespace detail;
  const double q = options.quantile, r = options.accuracy;
  require_open_probability("quantile", q);
  require_open_probability("accuracy", r);
  require_open_probability("confidence", options.confidence);
  require_open_probability("tolerance", options.tolerance);
  const double phi = normal_quantile((1 + options.confidence) / 2);
  const double minimum = std::ceil(q * (1 - q) * square(phi) / square(r));
  const Index n = draws.draws(), fewest = Index(std::clamp(minimum, 4.0, 1e18));
  const RafteryLewis blank{.minimum = minimum};

  return map_chains(draws, fewest, blank, execution, [&](Parameter& x, const double* chain) {
    const double threshold = select_quantile(chain, n, q, x.spare(n));
    for (Index thin = 1; 3 * thin < n; ++thin) {
      const Triples triples(chain, n, threshold, thin);
      if (!(triples.bic() < 0)) continue;
      const double alpha = triples.leaving(0), beta = triples.leaving(1), k = double(thin);
      const double steps = std::log(options.tolerance * (alpha + beta) / std::max(alpha, beta)) /
                           std::log(std::abs(1 - alpha - beta));
      const double kept =
          (2 - alpha - beta) * alpha * beta * square(phi) / (std::pow(alpha + beta, 3) * square(r));
      if (!(kept > 0 && std::isfinite(steps))) break;
      const double burn_in = std::max(0.0, std::ceil(steps)) * k;
      const double total = burn_in + std::ceil(kept) * k;
      return RafteryLewis{burn_in, total, minimum, total / minimum, k};
    }
    return RafteryLewis{.minimum = minimum, .flags = flag::ties};
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

// R-hat (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021, sections 3.1, 4.1 and 4.2) and
// nested R-hat (Margossian et al. 2024).
#pragma once

#include <map>

#include "detail/draws/batch.hpp"
#include "detail/draws/moment_scan.hpp"

namespace mixwell {

enum class RhatMethod {
  rank,      ///< The larger of `z_scale` and `folded`.
  z_scale,   ///< Split chains of normal scores.
  folded,    ///< Split chains of the normal scores of |x - median|.
  split,     ///< Split chains of the draws themselves.
  identity,  ///< Whole chains of the draws themselves.
};

namespace detail {

inline constexpr Index fewest_for_split_rhat = 4;

/// Equation 3.4. Infinite if the chains differ and none moves; NaN if all are one constant.
inline double basic_rhat(const ChainMoments& chains) {
  return std::sqrt(chains.marginal() / chains.within());
}

/// Applies `formula`, a function of chain moments, to the draws as `method` transforms them.
template <class Formula>
std::vector<double> rhat_by(const DrawsView& draws, RhatMethod method, Index fewest,
                            const Execution& execution, Formula formula) {
  if (draws.draws() < fewest) return std::vector<double>(draws.parameters(), undefined);
  if (method == RhatMethod::split || method == RhatMethod::identity) {
    return map_moments(draws, method == RhatMethod::split, execution,
                       [&](const ScannedMoments& x) { return x.flags ? undefined : formula(x); });
  }
  return map_parameters(draws, execution, [&](Parameter& x) {
    if (!x.usable(fewest)) return undefined;
    const auto of = [&](const Order& order) { return formula(x.normal_scores(order).moments()); };
    const double bulk = method == RhatMethod::folded ? undefined : of(x.sorted());
    const double tail = method == RhatMethod::z_scale ? undefined : of(x.folded());
    return std::fmax(bulk, tail);  // ignores the NaN of draws that fold to a constant
  });
}

}  // namespace detail

/// R-hat of each parameter; NaN for one that is constant or not finite, or for fewer than 4 draws
/// a chain (2 for `identity`). Throws std::invalid_argument for `identity` on one chain.
inline std::vector<double> rhat(const DrawsView& draws, RhatMethod method = RhatMethod::rank,
                                const Execution& execution = {}) {
  const bool whole = method == RhatMethod::identity;
  detail::require(!whole || draws.chains() > 1, "draws",
                  "have at least 2 chains for method 'identity'", draws.chains());
  return detail::rhat_by(draws, method, whole ? 2 : detail::fewest_for_split_rhat, execution,
                         detail::basic_rhat);
}

/// Nested R-hat of each parameter, for many short chains: one draw a chain is enough. Chains that
/// started at the same point share an id. Throws std::invalid_argument unless there are at least
/// two superchains, all of one size.
inline std::vector<double> nested_rhat(const DrawsView& draws,
                                       const std::vector<Index>& superchain_ids,
                                       RhatMethod method = RhatMethod::identity,
                                       const Execution& execution = {}) {
  using namespace detail;
  if (std::ssize(superchain_ids) != draws.chains())
    throw std::invalid_argument(concat("superchain_ids must have one id for each of the ",
                                       draws.chains(), " chains; got ", superchain_ids.size()));
  const Index pieces = method == RhatMethod::identity ? 1 : 2;
  std::map<Index, std::vector<Index>> superchains;
  for (Index j = 0; j < pieces * draws.chains(); ++j)
    superchains[superchain_ids[j / pieces]].push_back(j);
  const Index count = std::ssize(superchains), size = std::ssize(superchains.begin()->second);
  require(count > 1, "superchain_ids", "name at least 2 superchains", count);
  for (const auto& [id, members] : superchains)
    if (std::ssize(members) != size)
      throw std::invalid_argument(
          concat("superchain_ids must give every superchain as many chains; "
                 "got ",
                 size / pieces, " and ", members.size() / pieces));
  require(size > 1 || draws.draws() > 1, "draws", "have more than one draw in each superchain",
          draws.draws());

  return rhat_by(draws, method, pieces, execution, [&](const ChainMoments& chains) {
    std::vector<double> means, member_means(size);
    means.reserve(count);
    double within = chains.within();
    for (const auto& [id, members] : superchains) {
      for (Index k = 0; k < size; ++k) member_means[k] = chains.means[members[k]];
      means.push_back(mean_of(member_means));
      within += variance_of(member_means) / double(count);
    }
    return std::sqrt(1 + variance_of(means) / within);
  });
}

}  // namespace mixwell

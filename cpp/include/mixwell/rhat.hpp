// R-hat (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021, sections 3.1, 4.1 and 4.2) and
// nested R-hat (Margossian et al. 2024).
#pragma once

#include "detail/support/prologue.hpp"

#include <map>

#include "detail/draws/moment_scan.hpp"
#include "detail/parameter/parameter.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

inline constexpr Index fewest_for_split_rhat = 4;

/// Equation 3.4. Infinite if the chains differ and none moves; NaN if all are one constant.
inline double basic_rhat(const ChainMoments& chains) {
  const double within = chains.within();
  return std::sqrt(chains.marginal(within) / within);
}

/// The members of each superchain.
using ChainGroups = std::vector<std::vector<Index>>;

/// In the order of their ids. Each chain counts as `pieces` neighbouring ones.
inline ChainGroups chain_groups(const std::vector<Index>& ids, Index pieces) {
  std::map<Index, std::vector<Index>> by_id;
  for (Index j = 0; j < pieces * std::ssize(ids); ++j) by_id[ids[j / pieces]].push_back(j);
  ChainGroups groups;
  for (auto& [id, members] : by_id) groups.push_back(std::move(members));
  return groups;
}

/// The spread of the superchains' means, against that of the draws within a superchain.
inline double basic_nested_rhat(const ChainMoments& chains, const ChainGroups& superchains) {
  std::vector<double> means, member_means;
  double within = chains.within();
  for (const std::vector<Index>& members : superchains) {
    member_means.clear();
    for (Index member : members) member_means.push_back(chains.means[member]);
    means.push_back(mean_of(member_means));
    within += variance_of(member_means) / double(superchains.size());
  }
  return std::sqrt(1 + variance_of(means) / within);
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
    const double bulk =
        method == RhatMethod::folded ? undefined : formula(x.normal_scores().moments());
    const double tail = method == RhatMethod::z_scale ? undefined : formula(x.folded_moments());
    return std::fmax(bulk, tail);  // ignores the NaN of draws that fold to a constant
  });
}

}  // namespace detail

/// R-hat of each parameter; NaN for one that is constant or not finite, or for fewer than 4 draws
/// a chain (2 for `identity`). Throws std::invalid_argument for `identity` on one chain.
inline std::vector<double> rhat(const DrawsArgument& draws, RhatMethod method = RhatMethod::rank,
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
inline std::vector<double> nested_rhat(const DrawsArgument& draws,
                                       const std::vector<Index>& superchain_ids,
                                       RhatMethod method = RhatMethod::identity,
                                       const Execution& execution = {}) {
  using namespace detail;
  if (std::ssize(superchain_ids) != draws.chains())
    throw std::invalid_argument(concat("superchain_ids must have one id for each of the ",
                                       draws.chains(), " chains; got ", superchain_ids.size()));
  const Index pieces = method == RhatMethod::identity ? 1 : 2;
  const ChainGroups superchains = chain_groups(superchain_ids, pieces);
  const Index count = std::ssize(superchains), size = std::ssize(superchains[0]);
  require(count > 1, "superchain_ids", "name at least 2 superchains", count);
  for (const std::vector<Index>& members : superchains)
    if (std::ssize(members) != size)
      throw std::invalid_argument(
          concat("superchain_ids must give every superchain as many chains; "
                 "got ",
                 size / pieces, " and ", members.size() / pieces));
  require(size > 1 || draws.draws() > 1, "draws", "have more than one draw in each superchain",
          draws.draws());

  return rhat_by(draws, method, pieces, execution, [&](const ChainMoments& chains) {
    return basic_nested_rhat(chains, superchains);
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

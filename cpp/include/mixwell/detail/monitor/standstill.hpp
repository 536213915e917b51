// A chain that stands still for long, which R-hat and the ESS can miss by luck in a short run.
#pragma once

#include "../../draws_view.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The most draws in a row that are the same in every parameter.
inline Index longest_standstill(const DrawsView& draws, Index chain) {
  Index longest = 1;
  Index current = 1;
  for (Index t = 1; t < draws.draws(); ++t) {
    Index p = 0;
    while (p < draws.parameters() && draws(chain, t, p) == draws(chain, t - 1, p)) ++p;
    current = p == draws.parameters() ? current + 1 : 1;
    longest = std::max(longest, current);
  }
  return longest;
}

/// A chain that stands still for a fifth of the run, and ten times as long as some other; or -1.
/// A sampler that rejects often does so in every chain.
inline Index standing_chain(const DrawsView& draws) {
  std::vector<Index> longest;
  for (Index c = 0; c < draws.chains(); ++c) longest.push_back(longest_standstill(draws, c));
  const auto [least, most] = std::ranges::minmax_element(longest);
  return 5 * *most > draws.draws() && *most > 10 * *least ? most - longest.begin() : -1;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

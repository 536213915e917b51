// Parameters that earlier ones determine.
#pragma once

#include "../../../multivariate.hpp"
#include "sketch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases redundant_phrases{
    Kind::redundant, "Earlier parameters determine {p} linearly",
    "Such redundant parameters are expected of a simplex or a sum."};

/// In runs of neighbours: on a few draws first, and on all if those show any.
inline void find_redundant(const Window& window, std::vector<Symptom>& symptoms) {
  const DrawsView& draws = window.draws;
  const Index count = std::ssize(window.usable);
  const Index width = std::min(tuned::redundancy_width, draws.chains() * (draws.draws() - 1) / 4);
  const DrawsView halves = draws.chains() > 1 ? draws : draws.split();
  window.share_out(ceil_div(count, width), symptoms, [&](Index i, auto& found, const Poll& poll) {
    const auto group =
        std::span(window.usable).subspan(i * width, std::min(width, count - i * width));
    const DrawsView all = halves.select(group);
    const Index enough = (std::ssize(group) + tuned::redundancy_spare_draws) / all.chains() + 2;
    const auto redundant = [&](const DrawsView& part) {
      return multivariate_psrf(part, default_memory_limit, {1, poll}).left_out.redundant;
    };
    if (redundant(all.thin(std::max<Index>(1, all.draws() / enough))).empty()) return;
    for (Index j : redundant(all))
      found.push_back({&redundant_phrases, Severity::note, {}, 0, "", {group[j]}});
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

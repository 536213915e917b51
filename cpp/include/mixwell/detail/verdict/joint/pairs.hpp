// Screens every pair of parameters by the signs of a few draws, and tests those that stand out.
#pragma once

#include "dependence.hpp"
#include "direction.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Among the later parameters, tests each one's most correlated partner, and the one whose
/// correlation with it differs most between chains.
inline void check_pairs(const Window& window, std::vector<Symptom>& symptoms) {
  const std::vector<Index>& usable = window.usable;
  const Index m = window.draws.chains(), count = std::ssize(usable);
  const Index signs = std::min(window.thinned.draws(), tuned::sketched_signs);
  std::vector<std::uint64_t> table;
  for (Index p : usable)
    table.insert(table.end(), window.sketches[p].signs.begin(), window.sketches[p].signs.end());

  window.share_out(count, symptoms, [&](Index i, std::vector<Symptom>& found, const Poll& poll) {
    const Index chains = m, pitch = m * sign_words;
    Index closest = -1, closeness = Index(tuned::screened_correlation * double(m * signs));
    Index oddest = -1, oddness = Index(tuned::screened_difference * double((m - 1) * signs));
    for (Index j = i + 1; j < count; ++j) {
      const Disagreement pair(&table[i * pitch], &table[j * pitch], chains);
      if (const Index r = std::abs(chains * signs - 2 * pair.total); r > closeness) {
        closeness = r;
        closest = j;
      }
      if (const Index odd = pair.oddness(chains); odd > oddness) {
        oddness = odd;
        oddest = j;
      }
    }
    if (oddest >= 0) add_if_found(found, dependence(window, usable[i], usable[oddest]));
    if (closest < 0) return;
    if (closest != oddest) add_if_found(found, dependence(window, usable[i], usable[closest]));
    if (found.empty())
      add_if_found(found, joint_direction(window, {usable[i], usable[closest]}, poll));
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

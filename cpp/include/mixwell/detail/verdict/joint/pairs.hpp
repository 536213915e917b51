// Screens every pair of parameters by the signs of a few draws, and tests those that stand out.
#pragma once

#include "dependence.hpp"
#include "direction.hpp"
#include "sign_table.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Among the later parameters, tests each one's most correlated partner, and the one whose
/// correlation with it differs most between chains.
inline void check_pairs(const Window& window, std::vector<Symptom>& symptoms) {
  const std::vector<Index>& usable = window.usable;
  const Index m = window.draws.chains(), count = std::ssize(usable);
  const Index signs = std::min(window.thinned.draws(), tuned::sketched_signs);
  const SignTable table(window, usable, &Sketch::signs);

  window.share_out(count, symptoms, [&](Index i, std::vector<Symptom>& found, const Poll& poll) {
    const Index all = m * signs;
    Largest closeness{Index(tuned::screened_correlation * double(all))};
    Largest oddness{Index(tuned::screened_difference * double(all - signs))};
    for (Index first = i + 1; first < count; first += Disagreements::most) {
      const Index partners = std::min(Disagreements::most, count - first);
      const Disagreements pairs = table.compare(i, table, first, partners);
      std::uint32_t leads[Disagreements::most];  // of the bits that agree, or of those that do not
      for (Index j = 0; j < partners; ++j) {
        const std::uint32_t agree = std::uint32_t(all) - pairs.total[j];
        leads[j] = std::max(agree, pairs.total[j]) - std::min(agree, pairs.total[j]);
      }
      closeness.consider(leads, first, partners);
      oddness.consider(pairs.oddness, first, partners);
    }
    const Index closest = closeness.partner;
    const Index oddest = oddness.partner;
    if (oddest >= 0) add_if_found(found, dependence(window, usable[i], usable[oddest]));
    if (closest < 0) return;
    if (closest != oddest) add_if_found(found, dependence(window, usable[i], usable[closest]));
    if (found.empty())
      add_if_found(found, joint_direction(window, {usable[i], usable[closest]}, poll));
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Very many chains that all lie apart, and stay so.
#pragma once

#include "separate_modes.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The ranks of such chains vary unequally, so that among thousands some seem to drift or to start
/// oddly. That is no cause of their disagreement if the crowd as a whole stands still.
inline std::optional<Symptom> crowd_apart(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  const Index m = subject.x.chains();
  const Index n = subject.x.draws();
  if (m < tuned::crowd_of_chains || !evidence.shifted() || evidence.wandering) return {};
  if (evidence.far_start) return {};
  const auto centres = [&](Index from, Index to) {
    std::vector<double> each = subject.centres(from, to);
    for (double& centre : each) centre *= subject.x.scale();
    return each;
  };
  const std::vector<double> first = centres(0, n / 4);
  const std::vector<double> last = centres(n - n / 4, n);
  const double spread = std::sqrt(variance_of(last));
  const double moved = std::max(std::abs(mean_of(first) - mean_of(last)),
                                std::abs(std::sqrt(variance_of(first)) - spread));
  if (!(moved < tuned::standing_crowd * spread)) return {};
  std::optional<Symptom> found = separate_modes(subject);
  if (!found) found = location(subject);
  if (std::ssize(found->chains) < m) return {};
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

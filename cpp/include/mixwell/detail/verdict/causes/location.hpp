// A chain whose centre is not the others'.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases location_phrases{
    Kind::location, "The location of {p} differs in {c}",
    "Run longer. If the gap stays, look for a second mode or a weakly identified parameter; do not "
    "just drop a chain.",
    "The location of {p} differs between the chains"};

/// The symptom of chains that are `shifted`.
inline Symptom shift(const Phrases& phrases, const Subject& subject) {
  const std::vector<Index> chains = subject.evidence.difference->contrast.blame();
  const std::vector<double> centres = subject.centres(0, subject.x.draws());
  return {
      &phrases, Severity::failed, chains, subject.evidence.row.rhat,
      subject.centre_name() + subject.places().compare(centres, chains) + subject.sd_and_rhat()};
}

inline std::optional<Symptom> location(const Subject& subject) {
  if (!subject.evidence.shifted()) return {};
  return shift(location_phrases, subject);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// A chain that changes mode a few times.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases mode_switch_phrases{
    Kind::mode_switch, "There is a switch between modes of {p} in {c}",
    "So few switches say nothing of the modes' weights. Constrain the model if the modes are a "
    "symmetry; else use tempering. Do not just drop the stretch."};

inline std::optional<Symptom> mode_switch(const Subject& subject) {
  const std::vector<LevelChange>& changes = subject.evidence.level_changes;
  if (changes.empty()) return {};
  const Index n = subject.x.draws();
  // Chains that leave where they started, soon or all alike, and never come back, were warming up.
  const bool in_every_chain = std::ssize(changes) == subject.x.chains() && changes.size() > 1;
  const auto leaves_its_start = [&](const LevelChange& change) {
    return change.switches == 1 && change.begin == 0 &&
           (in_every_chain || double(change.end) <= tuned::early_switch_part * double(n));
  };
  if (subject.evidence.transient.is_warmup() &&
      std::all_of(changes.begin(), changes.end(), leaves_its_start))
    return {};

  std::vector<Index> chains;
  LevelChange longest = changes[0];
  for (const LevelChange& change : changes) {
    chains.push_back(change.chain);
    if (change.end - change.begin > longest.end - longest.begin) longest = change;
  }
  const Places& places = subject.places();
  const auto [c, begin, end, usual_level, level, switches] = longest;
  const int count = digits_to_tell(usual_level, level);
  const std::string usual = digits(usual_level, count), other = digits(level, count);
  std::string numbers = places.chain(c) + " jumps from about ";
  if (begin == 0)
    numbers += concat(other, " to ", usual, " at ", places.draw(c, end));
  else
    numbers += concat(usual, " to ", other, " at ", places.draw(c, begin));
  if (begin > 0 && end < n) numbers += ", and back at " + places.draw(c, end);
  const double gap_in_sd =
      std::abs(level / subject.evidence.row.sd - usual_level / subject.evidence.row.sd);
  Symptom found{&mode_switch_phrases, Severity::failed, chains,
                gap_in_sd * subject.evidence.row.rhat, numbers};
  found.change = longest;
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

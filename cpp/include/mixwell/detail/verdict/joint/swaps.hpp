// Two parameters that exchange their values, as the labels of a mixture do.
#pragma once

#include "../causes/mode_switch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases swap_phrases{
    Kind::mode_switch, "The labels of {p} switch in {c}",
    "The modes are a symmetry of the model. Order these parameters, or relabel the draws, before "
    "you summarise them."};

inline bool are_exchanged(const LevelChange& a, const LevelChange& b) {
  const double gap = std::abs(a.level - a.usual_level);
  const Index overlap = std::min(a.end, b.end) - std::max(a.begin, b.begin);
  const Index longer = std::max(a.end - a.begin, b.end - b.begin);
  // Either may count the other's usual level as its own.
  const bool same_stay = 2 * overlap > longer,
             other_stay = std::min(std::abs(a.begin - b.end), std::abs(b.begin - a.end)) <
                          tuned::shortest_stay;
  const auto is_near = [&](double u, double v) {
    return std::abs(u - v) < tuned::swap_tolerance * gap;
  };
  return a.chain == b.chain &&
         ((same_stay && is_near(a.level, b.usual_level) && is_near(b.level, a.usual_level)) ||
          (other_stay && is_near(a.level, b.level) && is_near(a.usual_level, b.usual_level)));
}

/// If the clearest switches include an exchange, all switches are put in those terms.
inline void name_a_swap(std::vector<Symptom>& symptoms) {
  std::vector<Symptom*> switches;
  for (Symptom& each : symptoms)
    if (each.change) switches.push_back(&each);
  std::stable_sort(switches.begin(), switches.end(),
                   [](Symptom* a, Symptom* b) { return a->rhat > b->rhat; });
  constexpr std::size_t compared = 64;
  for (std::size_t i = 0; i < std::min(switches.size(), compared); ++i) {
    for (std::size_t j = i + 1; j < std::min(switches.size(), compared); ++j) {
      if (!are_exchanged(*switches[i]->change, *switches[j]->change)) continue;
      Symptom& first = *switches[i];
      first.parameters.push_back(switches[j]->parameters[0]);
      first.numbers = "{0} and {1} swap values. For {0}, " + first.numbers;
      first.strength = infinity;
      for (Symptom* each : switches) each->phrases = &swap_phrases;
      return;
    }
  }
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

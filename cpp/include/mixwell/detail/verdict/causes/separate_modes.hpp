// Chains that sit in different modes.
#pragma once

#include "location.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases separate_modes_phrases{
    Kind::separate_modes, "The draws of {p} in {c} are in a separate mode",
    "The chains' shares say nothing of the modes' weights, and more draws may not help. Constrain "
    "the model if the modes are a symmetry; else use tempering.",
    "The chains are in separate modes of {p}"};

/// Whether the chains' central intervals fall into groups with a gap between them.
inline bool chains_do_not_overlap(const Subject& subject) {
  const std::vector<double> low = subject.quantiles(tuned::mode_tail_probability);
  const std::vector<double> high = subject.quantiles(1 - tuned::mode_tail_probability);
  std::vector<std::pair<double, double>> intervals;
  for (std::size_t c = 0; c < low.size(); ++c) intervals.emplace_back(low[c], high[c]);
  std::sort(intervals.begin(), intervals.end());
  double reached = intervals[0].second;
  for (const auto& [from, to] : intervals) {
    if (from > reached) return true;
    reached = std::max(reached, to);
  }
  return false;
}

inline std::optional<Symptom> separate_modes(const Subject& subject) {
  // Chains that hardly move are apart too, wherever they started.
  const Evidence& evidence = subject.evidence;
  if (!evidence.shifted() || !evidence.mixes_within || !chains_do_not_overlap(subject)) return {};
  return shift(separate_modes_phrases, subject);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Draws that run off towards infinity.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases runaway_phrases{
    Kind::non_identified, "The draws of {p} run off, so the posterior may be improper",
    "Unless such values are natural here, the data do not bound this parameter. Give it a proper "
    "prior; more draws will not help."};

inline std::optional<Symptom> runaway(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  const Order& sorted = subject.x.sorted();
  const double low = sorted.values[0], high = sorted.values[sorted.size - 1];
  const double farthest = std::abs(low) > std::abs(high) ? low : high;
  const bool unsettled =
      evidence.row.rhat > tuned::classical_rhat && (evidence.slow || !evidence.mixes_within);
  // A large offset, such as a date's, is no sign of anything.
  const bool is_offset = high / 2 - low / 2 < std::abs(farthest) / 4;
  if (!unsettled || is_offset || std::abs(farthest) < tuned::uneven_runaway_size) return {};
  if (std::abs(farthest) < tuned::runaway_size) {
    const std::vector<double> widths = subject.widths(quoted_tail, 0, subject.x.draws());
    const Range range = range_of(widths.data(), std::ssize(widths));
    if (range.high < tuned::runaway_ratio * range.low) return {};
  }
  return Symptom{&runaway_phrases,
                 Severity::failed,
                 {},
                 std::abs(farthest),
                 concat("they reach ", digits(farthest, 2), " and do not settle (R-hat ",
                        decimals(evidence.row.rhat, 3), ")")};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// A parameter that never varies.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases constant_phrases{Kind::constant,
                                          "The draws of {p} are constant, and were not checked",
                                          "If they should vary, check the model."};

inline std::optional<Symptom> constant(const Subject& subject) {
  if (!(subject.evidence.row.flags & flag::constant)) return {};
  return Symptom{&constant_phrases, Severity::note};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

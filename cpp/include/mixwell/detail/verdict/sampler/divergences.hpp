// Divergent transitions.
#pragma once

#include "transitions.hpp"

namespace mixwell::detail {

inline constexpr Phrases divergence_phrases{
    Kind::divergences, "There are divergences in {c}: {n}",
    "The sampler cannot enter part of the posterior, so estimates may be biased. Raise the target "
    "acceptance rate, or reparameterise (non-centred, for a hierarchical model)."};

inline Outcome check_divergences(const RunFacts& run) {
  const auto count = Transitions(run.options.sampler.divergent, run).count(flag_is_set);
  if (count.found == 0) return {count.recorded > 0};
  return {true, Symptom{&divergence_phrases, Severity::failed, count.chains, count.share(),
                        count.in_words()}};
}

}  // namespace mixwell::detail

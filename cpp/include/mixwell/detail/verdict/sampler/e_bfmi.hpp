// A sampler that explores the energy levels too slowly.
#pragma once

#include "energy.hpp"
#include "transitions.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases e_bfmi_phrases{
    Kind::e_bfmi, "E-BFMI is {n} in {c}, and should be above 0.3",
    "The sampler explores the energy levels slowly, as with heavy tails or funnels. "
    "Reparameterise."};

inline Outcome check_e_bfmi(const RunFacts& run) {
  const Transitions energies(run.options.sampler.energy, run);
  std::vector<Index> chains;
  double lowest = undefined;
  for (Index c = 0; c < run.chains(); ++c) {
    double own = undefined;
    for (Index step = 0; step < energies.steps(); ++step)
      own = std::fmin(own, e_bfmi(energies.of(step, c)));
    if (own < tuned::least_e_bfmi) chains.push_back(c);
    lowest = std::fmin(lowest, own);
  }
  if (chains.empty()) return {!std::isnan(lowest)};
  return {true, Symptom{&e_bfmi_phrases, Severity::failed, chains, 1 / lowest,
                        concat(chains.size() > 1 ? "as low as " : "", decimals(lowest, 2))}};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

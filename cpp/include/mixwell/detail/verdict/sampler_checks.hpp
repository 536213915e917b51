// What a Hamiltonian sampler's own statistics say.
#pragma once

#include "symptom.hpp"

namespace mixwell::detail {

inline void check_sizes(const SamplerStatistics& sampler, Index total_draws) {
  for (const std::vector<double>* values :
       {&sampler.divergent, &sampler.tree_depth, &sampler.energy})
    require(values->empty() || std::ssize(*values) == total_draws, "a sampler statistic",
            "have a value for every draw", values->size());
  require(sampler.max_tree_depth > 0, "max_tree_depth", "be at least 1", sampler.max_tree_depth);
}

/// The transitions whose value is at least `least`. Their number is the symptom's strength.
inline Symptom count_transitions(Kind kind, const std::vector<double>& values, Index n,
                                 double least) {
  std::vector<Index> chains;
  Index count = 0;
  for (Index i = 0; i < std::ssize(values); ++i) {
    if (!(values[i] >= least)) continue;
    ++count;
    if (chains.empty() || chains.back() != i / n) chains.push_back(i / n);
  }
  return symptom(kind, chains, double(count),
                 concat(grouped(count), " of ", grouped(std::ssize(values)), " transitions (",
                        digits(100 * double(count) / double(values.size())), "%)"));
}

/// The energy Bayesian fraction of missing information (Betancourt 2016).
inline double e_bfmi(std::span<const double> energy) {
  double steps = 0;
  for (std::size_t t = 1; t < energy.size(); ++t) steps += square(energy[t] - energy[t - 1]);
  return steps / double(energy.size() - 1) / variance_of(energy);
}

inline std::vector<Symptom> sampler_symptoms(const SamplerStatistics& sampler, Index n) {
  std::vector<Symptom> found;
  if (Symptom diverged = count_transitions(Kind::divergences, sampler.divergent, n, 0.5);
      diverged.strength)
    found.push_back(diverged);

  const double limit = double(sampler.max_tree_depth);
  if (Symptom deep = count_transitions(Kind::tree_depth, sampler.tree_depth, n, limit);
      deep.strength) {
    deep.message += concat(" reached the maximum tree depth of ", sampler.max_tree_depth);
    // A tree that is cut short now and then costs a little time, and biases nothing.
    if (deep.strength < 0.01 * double(sampler.tree_depth.size()))
      deep.severity = Severity::marginal;
    found.push_back(deep);
  }

  std::vector<Index> chains;
  double lowest = 0.3;
  for (Index c = 0; c < std::ssize(sampler.energy) / n && n >= 12; ++c) {
    const double value = e_bfmi(std::span(sampler.energy).subspan(c * n, n));
    if (value < 0.3) chains.push_back(c), lowest = std::min(lowest, value);
  }
  if (!chains.empty())
    found.push_back(symptom(Kind::e_bfmi, chains, 1 / lowest,
                            concat(chains.size() > 1 ? "as low as " : "", decimals(lowest, 2))));
  return found;
}

}  // namespace mixwell::detail

// The energy Bayesian fraction of missing information (Betancourt 2016).
#pragma once

#include "../../../ess.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Of the finite energies; NaN if they are too few or all equal.
inline double e_bfmi(std::span<const double> energies) {
  std::vector<double> finite;
  std::copy_if(energies.begin(), energies.end(), std::back_inserter(finite),
               [](double energy) { return std::isfinite(energy); });
  if (std::ssize(finite) < fewest_for_ess) return undefined;
  double steps = 0;
  for (std::size_t t = 1; t < finite.size(); ++t) steps += square(finite[t] - finite[t - 1]);
  return steps / double(finite.size() - 1) / variance_of(finite);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

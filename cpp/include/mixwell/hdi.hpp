// The highest-density interval of a distribution with one mode (Chen and Shao 1999).
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/parameter/parameter.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// The shortest interval between two draws that are `prob` of all draws apart; of equals, the
/// lowest. NaN for a parameter that is not finite. Throws std::invalid_argument unless
/// 0 < prob <= 1.
inline std::vector<Hdi> hdi(const DrawsArgument& draws, double prob = 0.95,
                            const Execution& execution = {}) {
  using namespace detail;
  require(prob > 0 && prob <= 1, "prob", "be above 0 and at most 1", prob);
  return map_parameters(draws, execution, [=](Parameter& x) -> Hdi {
    if (x.flags() & flag::non_finite) return {.flags = x.flags()};
    const double* sorted = x.sorted().values;
    const Index gap = std::min(Index(prob * double(x.size())), x.size() - 1);
    // Halves, so that the widest interval of doubles has a width too.
    const auto width = [&](Index i) { return sorted[i + gap] / 2 - sorted[i] / 2; };
    Index best = 0;
    for (Index i = 1; i + gap < x.size(); ++i)
      if (width(i) < width(best)) best = i;
    return {sorted[best], sorted[best + gap], x.flags()};
  });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

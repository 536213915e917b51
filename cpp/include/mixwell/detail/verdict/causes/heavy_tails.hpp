// Tails so heavy that moments mislead.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases heavy_tails_phrases{
    Kind::heavy_tails, "The tails of {p} are heavy",
    "The mean, the sd and their MCSE are unreliable. Report quantiles."};

/// The smaller of Hill's estimate and the moment estimate of Dekkers, Einmahl and de Haan (1989),
/// from the 3 sqrt(S) farthest draws on the heavier side. 0 for light tails.
inline double tail_shape(const Order& sorted) {
  const Index count = std::min(sorted.size / 5, Index(3 * std::sqrt(double(sorted.size))));
  if (count < tuned::fewest_tail_draws) return 0;
  const double median = quantile(sorted, 0.5);
  double heavier = 0;
  for (const bool upper : {false, true}) {
    const auto distance = [&](Index i) {  // halved, so that it cannot overflow
      return std::abs(sorted.values[upper ? sorted.size - 1 - i : i] / 2 - median / 2);
    };
    const double nearest = distance(count);
    if (!(nearest > 0 && distance(count / 4) > tuned::heavy_tail_spread * nearest)) continue;
    double first = 0, second = 0;
    for (Index i = 0; i < count; ++i) {
      const double log = std::log(distance(i)) - std::log(nearest);
      first += log / double(count);
      second += log * log / double(count);
    }
    const double by_moments = first + 1 - 0.5 / std::max(1 - first * first / second, 0.0);
    heavier = std::max(heavier, std::min(first, by_moments));
  }
  return heavier;
}

inline std::optional<Symptom> heavy_tails(const Subject& subject) {
  const double shape = tail_shape(subject.x.sorted());
  if (shape <= tuned::heavy_tail_shape) return {};
  return Symptom{&heavy_tails_phrases,
                 Severity::note,
                 {},
                 shape,
                 concat("they fall off as a power law with a shape of ", decimals(shape, 2),
                        ", and from 0.5 the variance is infinite")};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

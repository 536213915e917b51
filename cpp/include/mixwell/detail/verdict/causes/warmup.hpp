// First draws that are unlike the rest.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases warmup_phrases{
    Kind::warmup, "Warm-up is left in {p}, in {c}",
    "Drop the first {n} draws of each chain as burn-in{d}, and check again."};

/// The plainest of the numbers that set a chain's start apart from its latter half.
inline std::string start_in_words(const Transient& transient, const Subject& subject) {
  const Parameter& x = subject.x;
  const Index n = x.draws();
  const std::vector<double> low = subject.quantiles(0.05, n / 2, n),
                            high = subject.quantiles(0.95, n / 2, n);
  const auto outside = [&](Index c) {
    return std::max(low[c] - x.chain(c)[0], x.chain(c)[0] - high[c]);
  };
  const auto most = [&](auto measure) {
    return *std::max_element(transient.chains.begin(), transient.chains.end(),
                             [&](Index a, Index b) { return measure(a) < measure(b); });
  };
  if (const Index c = most(outside); outside(c) > 0 || transient.length == 0) {
    const int count = digits_to_tell(low[c], high[c]);
    return concat(subject.places().chain(c), " starts at ", digits(x.chain(c)[0], count),
                  " and later stays mostly between ", digits(low[c], count), " and ",
                  digits(high[c], count));
  }
  const Index c = most([&](Index chain) { return std::abs(transient.departures[chain]); });
  const auto over = [&](Index from, Index to) {
    return (transient.of_spread ? subject.widths(quoted_tail, from, to)
                                : subject.centres(from, to))[c];
  };
  const double early = over(0, transient.length), late = over(n / 2, n);
  const int count = digits_to_tell(early, late);
  return concat(transient.of_spread ? "the width of the central 80% " : subject.centre_name(),
                "of ", subject.places().chain(c), " is ", digits(early, count), " in its first ",
                counted(transient.length, "draw"), " and later ", digits(late, count));
}

inline std::optional<Symptom> warmup(const Subject& subject) {
  const Transient& transient = subject.evidence.transient;
  if (!transient.is_warmup()) return {};
  const Index n = subject.x.draws();
  Symptom found{&warmup_phrases, Severity::failed, transient.chains, double(transient.end),
                concat(start_in_words(transient, subject), "; settling takes about ",
                       counted(transient.end, "draw"))};
  found.burn_in = std::min(round_count(tuned::burn_in_margin * double(transient.end)),
                           Index(tuned::longest_burn_in * double(n)));
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

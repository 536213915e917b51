// First draws that are unlike the rest.
#pragma once

#include "subject.hpp"

namespace mixwell::detail {

inline constexpr Phrases warmup_phrases{
    Kind::warmup, "Warm-up is left in {p}, in {c}",
    "Drop the first {n} draws of each chain as burn-in{d}, and check again."};

inline std::optional<Symptom> warmup(const Subject& subject) {
  const Transient& transient = subject.evidence.transient;
  if (!transient.is_warmup()) return {};
  const Parameter& x = subject.x;
  const Index n = x.draws();
  const double median = subject.evidence.row.median;
  Index c = transient.chains[0];
  for (Index other : transient.chains)
    if (std::abs(x.chain(other)[0] - median) > std::abs(x.chain(c)[0] - median)) c = other;
  const double low = subject.quantiles(0.05, n / 2, n)[c];
  const double high = subject.quantiles(0.95, n / 2, n)[c];
  const int count = digits_to_tell(low, high);
  Symptom found{
      &warmup_phrases, Severity::failed, transient.chains, double(transient.end),
      concat(subject.places().chain(c), " starts at ", digits(x.chain(c)[0], count),
             " and later stays mostly between ", digits(low, count), " and ", digits(high, count),
             "; settling takes about ", grouped(transient.end), " draws")};
  found.burn_in = std::min(round_count(tuned::burn_in_margin * double(transient.end)),
                           Index(tuned::longest_burn_in * double(n)));
  return found;
}

}  // namespace mixwell::detail

// A chain whose distribution has another shape than the others'.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases shape_phrases{
    Kind::shape, "The distribution of {p} has another shape in {c}",
    "Some chains miss a part of the distribution that others visit. Compare their histograms and "
    "step sizes, and warm up for longer or reparameterise.",
    "The shape of the distribution of {p} differs between the chains"};

inline std::optional<Symptom> shape(const Subject& subject) {
  const ShapeDifference& found = subject.evidence.shape;
  if (!found.surprise) return {};
  const Order& sorted = subject.x.sorted();
  const double low = sorted.values[found.begin], high = sorted.values[found.end - 1];
  const int count = digits_to_tell(low, high);
  const std::string interval = low == high                ? "equal to " + digits(low, 6)
                               : found.begin == 0         ? "up to " + digits(high, count)
                               : found.end == sorted.size ? "from " + digits(low, count) + " up"
                                                          : concat("between ", digits(low, count),
                                                                   " and ", digits(high, count));
  std::vector<double> percentages;
  for (const double share : found.shares) percentages.push_back(std::round(1000 * share) / 10);
  return Symptom{&shape_phrases, Severity::failed, found.chains, found.surprise,
                 concat("the percentage of draws ", interval, " ",
                        subject.places().compare(percentages, found.chains))};
}

/// Another shape moves ranks too, and so can pass for a shift or a scale. It is the better account
/// if it is the clearer one, and the chains' means and sds agree.
inline std::optional<Symptom> shape_alone(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  if (!evidence.shape.surprise) return {};
  const bool clearest =
      (!evidence.difference || evidence.difference->surprise < evidence.shape.surprise);
  const ChainMoments& chains = subject.x.series(subject.x.whole()).moments();
  const Range means = range_of(chains.means.data(), chains.m());
  const Range variances = range_of(chains.variances.data(), chains.m());
  const bool alike = means.high - means.low < tuned::same_centre * std::sqrt(chains.within()) &&
                     variances.high < square(tuned::same_spread) * variances.low;
  return clearest && alike ? shape(subject) : std::nullopt;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

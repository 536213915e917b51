// What one check found in one parameter or pair, and the means to put it in words.
#pragma once

#include <iomanip>

#include "../../finding.hpp"
#include "../draws/parameter.hpp"

namespace mixwell::detail {

/// Its `message` is only the clause that gives the numbers. Larger `strength` is worse.
struct Symptom : Finding {
  double strength = 0;
};

inline Symptom symptom(Kind kind, std::vector<Index> chains, double strength, std::string numbers,
                       Severity severity = Severity::failed) {
  return {{kind, severity, {}, std::move(chains), std::move(numbers)}, strength};
}

inline std::string digits(double value, int count = 3) {
  return concat(std::setprecision(count), value);
}

inline std::string decimals(double value, int count) {
  return concat(std::fixed, std::setprecision(count), value);
}

/// 12,345.
inline std::string grouped(Index count) {
  std::string text = std::to_string(count);
  for (Index at = std::ssize(text) - 3; at > 0; at -= 3) text.insert(text.begin() + at, ',');
  return text;
}

/// Rounded up to two significant digits, and to a multiple of 10.
inline Index round_count(double count) {
  count = std::min(count, 1e15);
  const double unit = std::pow(10.0, std::max(1.0, std::floor(std::log10(count)) - 1));
  return Index(std::ceil(count / unit) * unit);
}

/// A quantile of draws [from, to) of each chain.
inline std::vector<double> chain_quantiles(Parameter& x, double prob, Index from, Index to) {
  std::vector<double> quantiles;
  for (Index c = 0; c < x.chains(); ++c) {
    x.poll()();
    quantiles.push_back(select_quantile(x.chain(c) + from, to - from, prob, x.spare(to - from)));
  }
  return quantiles;
}

/// Enough digits to tell two values apart.
inline int digits_to_tell(double a, double b) {
  const double ratio = std::max(std::abs(a), std::abs(b)) / std::abs(a - b);
  return ratio < 1e15 ? std::max(3, int(std::log10(ratio)) + 2) : 3;
}

/// "is 3 in chain 1 and about 0 in the others", or with no such minority, the two extremes.
inline std::string compare_in_words(const std::vector<double>& values,
                                    const std::vector<Index>& blamed) {
  std::vector<double> others;
  for (Index c = 0; c < std::ssize(values); ++c)
    if (!std::binary_search(blamed.begin(), blamed.end(), c)) others.push_back(values[c]);
  if (others.empty()) {
    const auto [low, high] = std::minmax_element(values.begin(), values.end());
    const int count = digits_to_tell(*low, *high);
    return concat("runs from ", digits(*low, count), " in chain ", low - values.begin(), " to ",
                  digits(*high, count), " in chain ", high - values.begin());
  }
  const double usual = mean_of(others);
  Index worst = blamed[0];
  for (Index c : blamed)
    if (std::abs(values[c] - usual) > std::abs(values[worst] - usual)) worst = c;
  const int count = digits_to_tell(values[worst], usual);
  return concat("is ", digits(values[worst], count), " in chain ", worst, " and about ",
                digits(usual, count), " in the others");
}

}  // namespace mixwell::detail

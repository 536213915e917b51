// Parameters that take a few whole values. Those may be mere codes, whose order says nothing.
#pragma once

#include "shape.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// A rarer category may owe its ESS to one visit, and moves no estimate by much.
inline constexpr double least_category_share = 0.01;
/// A category that is less correlated than this with its next draw is spared the cost of an ESS.
/// Eight equal ones that mix quickly within two slow groups give 1/7.
inline constexpr double least_category_persistence = 0.1;
}  // namespace tuned

struct Categories {
  Index count = 0;  ///< 0 unless the draws take up to `most_categories` whole values.
  /// The least ESS of the indicator of one value that persists, and that value. It is measured from
  /// three values on, since ranks can then hide a slow category between the others.
  double least_ess = undefined, slowest = undefined;
};

/// The correlation from one draw to the next of being at the sorted positions [begin, end).
inline double persistence(Parameter& x, Index begin, Index end) {
  const Order& sorted = x.sorted();
  const double value = sorted.values[begin];
  const double* draws = x.values();
  const Index last = x.size() - 1;
  Index repeats = 0;
  for (Index i = begin; i < end; ++i)
    repeats += draws[std::min<Index>(sorted.index[i] + 1, last)] == value;
  const double share = double(end - begin) / double(x.size());
  return (double(repeats) / double(end - begin) - share) / (1 - share);
}

inline Categories categories_of(Parameter& x) {
  const Index count = x.size() - x.repeats();
  if (count > tuned::most_categories) return {};
  const Order& sorted = x.sorted();
  const std::vector<Index> ends = interval_ends(sorted);
  for (Index k = 1; k < std::ssize(ends); ++k)
    if (const double value = sorted.values[ends[k - 1]]; value != std::round(value)) return {};

  Categories found{count};
  for (Index k = 1; k < std::ssize(ends); ++k) {
    const Index draws = ends[k] - ends[k - 1];
    if (count < 3 || double(draws) < tuned::least_category_share * double(x.size())) continue;
    if (persistence(x, ends[k - 1], ends[k]) < tuned::least_category_persistence) continue;
    const double ess = double(x.size()) / geyer_time(x.indicator(sorted, ends[k - 1], ends[k]));
    if (!(ess > 0) || ess >= found.least_ess) continue;
    found.least_ess = ess;
    found.slowest = sorted.values[ends[k - 1]];
  }
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Whether a parameter is a scale of others, though it may be written as a logarithm.
#pragma once

#include "sketch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Whether other parameters close in, on their medians or on their neighbours, where `p` is lowest.
inline bool others_shrink_with(Index p, const DrawsView& all) {
  const DrawsView draws = all.thin(Sketch::thinning(all.draws()));
  const Index size = draws.total_draws();
  std::vector<double> scratch(size);
  const auto column = [&](Index k) {
    std::vector<double> values(size);
    gather(draws, k, 1, values.data(), size, {});
    return values;
  };
  const auto quantile_of = [&](const std::vector<double>& values, double prob) {
    return select_quantile(values.data(), std::ssize(values), prob, scratch.data());
  };
  const std::vector<double> own = column(p);
  const double lowest_tenth = quantile_of(own, 0.1);
  const auto shrinks = [&](std::vector<double> values) {
    if (!range_of(values.data(), size).finite) return false;
    const double median = quantile_of(values, 0.5);
    std::vector<double> where_low;
    for (Index i = 0; i < size; ++i) {
      values[i] = std::abs(values[i] - median);
      if (own[i] <= lowest_tenth) where_low.push_back(values[i]);
    }
    return quantile_of(where_low, 0.5) < tuned::shrunk_part * quantile_of(values, 0.5);
  };

  const Index others = draws.parameters() - 1,
              tried = std::min(others, tuned::shrinking_candidates);
  Index shrinking = 0;
  for (Index j = 0; j < tried; ++j) {
    const Index k = (p + 1 + j * others / tried) % draws.parameters();
    const std::vector<double> values = column(k);
    std::vector<double> gaps = column((k + 1) % draws.parameters());
    for (Index i = 0; i < size; ++i) gaps[i] -= values[i];
    shrinking += shrinks(values) || shrinks(gaps);
  }
  return shrinking > 0 && double(shrinking) >= tuned::shrinking_share * double(tried);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

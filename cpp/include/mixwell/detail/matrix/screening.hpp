// The parameters that a multivariate statistic can use, and how to standardise them.
#pragma once

#include "cholesky.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// Parameters that a multivariate statistic left out, by index.
struct LeftOut {
  std::vector<Index> constant, non_finite;
  std::vector<Index> redundant;  ///< Linear functions of earlier parameters, up to rounding.
};

/// The default bound on the bytes of a p x p matrix, which allows 16,384 parameters.
inline constexpr double default_memory_limit = 0x1p31;

namespace detail {

inline void require_matrix_fits(Index p, double memory_limit) {
  require(memory_limit > 0, "memory_limit", "be positive", memory_limit);
  if (8 * square(double(p)) > memory_limit)
    throw std::invalid_argument(
        concat("a covariance matrix of ", p, " parameters needs ",
               Index(std::ceil(8 * square(double(p)) / 0x1p20)), " MiB, and memory_limit allows ",
               Index(std::sqrt(memory_limit / 8)), " parameters (", Index(memory_limit / 0x1p20),
               " MiB). Use trace_ratio, which forms no matrix, or select fewer parameters"));
}

/// The moments of each parameter's whole chains.
inline std::vector<ScannedMoments> scan_all(const DrawsView& draws, const Execution& execution) {
  return map_moments(draws, false, execution, [](const ScannedMoments& x) { return x; });
}

/// The indices of the usable parameters. The others are added to `left_out`.
template <class Rows>
std::vector<Index> usable_parameters(const Rows& rows, LeftOut& left_out) {
  std::vector<Index> usable;
  for (Index p = 0; p < std::ssize(rows); ++p)
    (!rows[p].flags                   ? usable
     : rows[p].flags & flag::constant ? left_out.constant
                                      : left_out.non_finite)
        .push_back(p);
  return usable;
}

/// Centres each chain on its own mean, and divides by the square root of `variance(moments)`.
template <class Variance>
Standardiser standardise(const std::vector<ScannedMoments>& moments, const std::vector<Index>& kept,
                         Variance variance) {
  const Index p = std::ssize(kept), m = moments[kept[0]].m();
  Standardiser result{Vector(p), Vector(p), Vector(p), Matrix(p, m)};
  for (Index k = 0; k < p; ++k) {
    const ScannedMoments& x = moments[kept[k]];
    result.scale[k] = x.scale;
    result.origin[k] = x.origin;
    result.unit[k] = 1 / std::sqrt(variance(x));
    for (Index c = 0; c < m; ++c) result.centre(k, c) = x.means[c];
  }
  return result;
}

/// The rounding variance of each standardised parameter, for `SkippingCholesky`.
inline std::function<double(Index)> noise_of(const DrawsView& draws, const Standardiser& units) {
  return
      [&](Index k) { return rounding_variance(draws, k, units.scale[k]) * square(units.unit[k]); };
}

}  // namespace detail
}  // namespace mixwell::inline MIXWELL_TARGET

// The Cholesky factor of a correlation matrix that may be singular.
#pragma once

#include <charconv>

#include "scatter.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The variance of the rounding error in a parameter's draws, times scale^2. A sample of them shows
/// how they were stored: as doubles, as floats, or as text of 4 to 10 digits or of fixed decimals.
/// Shorter numbers, and whole ones of under six digits, are taken for exact discrete values.
inline double rounding_variance(const DrawsView& draws, Index p, double scale) {
  constexpr Index sampled = 24;
  double values[sampled];
  int exponents[sampled], digits = 0, finest = 400;
  bool single = true;
  for (Index k = 0; k < sampled; ++k) {
    const Index at = (2 * k + 1) * draws.total_draws() / (2 * sampled);
    const double x = values[k] = std::abs(draws(at / draws.draws(), at % draws.draws(), p));
    single = single && x < 1e38 && double(float(x)) == x;
    if (digits > 10 || x == 0) continue;
    char text[32] = {};  // the shortest form that reads back, such as 1.2345e-02
    const auto format = std::chars_format::scientific;
    char* end = draws.single_precision() ? std::to_chars(text, text + 31, float(x), format).ptr
                                         : std::to_chars(text, text + 31, x, format).ptr;
    const char* e = std::find(text, end, 'e');
    const int count = std::max(1, int(e - text) - 1);
    exponents[k] = std::atoi(e + 1);
    digits = std::max(digits, count);
    finest = std::min(finest, exponents[k] - count + 1);
  }
  const bool exact = digits < 4 || (finest >= 0 && digits < 6), decimal = !exact && digits <= 10;
  double total = 0;
  for (Index k = 0; k < sampled; ++k) {
    double step = values[k] * scale * (single && !exact ? 0x1p-22 : 0x1p-51);
    if (decimal && values[k] > 0)
      step = std::max(step, std::pow(10.0, std::max(exponents[k] - digits + 1, finest)) * scale);
    total += square(step) / 12;
  }
  return total / sampled;
}

/// W = L L', taking the parameters in order and passing over each that earlier ones determine.
/// Eigen's own factorisations stop there, or reorder and so blame any member of a redundant set.
class SkippingCholesky {
 public:
  /// `matrix` has a unit or zero diagonal, and only its lower triangle is read. `noise(k)` is the
  /// variance of rounding in parameter k on the same scale; it is asked for only when needed.
  SkippingCholesky(Matrix matrix, const std::function<double(Index)>& noise,
                   const Execution& execution)
      : lower_(std::move(matrix)),
        tolerance_(Vector::Zero(size())),
        noise_(Vector::Constant(size(), -1)) {
    constexpr Index panel = 48;
    const Index p = size();
    for (Index first = 0; first < p; first += panel) {
      const Index end = std::min(p, first + panel);
      for (Index j = first; j < end; ++j) {
        auto column = lower_.col(j).tail(p - j);
        for (Index k = first; k < j; ++k) column -= lower_(j, k) * lower_.col(k).tail(p - j);
        const double pivot = column[0];
        if (pivot < doubtful && pivot <= (tolerance_[j] = rounding_floor(j, noise)))
          column.setZero();
        else
          column /= std::sqrt(pivot);
      }
      if (end < p)
        add_outer_products(lower_.bottomRightCorner(p - end, p - end), -1,
                           lower_.block(end, first, p - end, end - first), execution);
    }
  }

  Index size() const { return lower_.rows(); }
  bool skipped(Index j) const { return lower_(j, j) == 0; }
  Index rank() const { return (lower_.diagonal().array() > 0).count(); }
  /// The variance up to which what is left of a skipped parameter is put down to rounding.
  double tolerance(Index j) const { return tolerance_[j]; }

  /// Of the parameters that were not skipped.
  double log_determinant() const {
    double total = 0;
    for (Index j = 0; j < size(); ++j) total += skipped(j) ? 0 : 2 * std::log(lower_(j, j));
    return total;
  }

  /// Replaces x by L^-1 x. A skipped row is left with what the earlier rows do not explain.
  void whiten(Matrix& x) const {
    const Index p = size();
    for (Index j = 0; j < p; ++j) {
      for (Index c = 0; c < x.cols() && !skipped(j); ++c) {
        x(j, c) /= lower_(j, j);
        x.col(c).tail(p - j - 1) -= x(j, c) * lower_.col(j).tail(p - j - 1);
      }
    }
  }

  /// L'^-1 z, for the leading parameters that z covers; 0 for those skipped.
  Vector unwhiten(Vector z) const {
    for (Index j = z.size() - 1; j >= 0; --j) {
      const Index rest = z.size() - j - 1;
      z[j] = skipped(j)
                 ? 0
                 : (z[j] - lower_.col(j).segment(j + 1, rest).dot(z.tail(rest))) / lower_(j, j);
    }
    return z;
  }

 private:
  /// A parameter with more than this share of its variance unexplained is never redundant.
  static constexpr double doubtful = 0.01;

  /// What rounding alone can leave of parameter j: its own, and that of the parameters that predict
  /// it, weighted by their coefficients; with a margin, and the error of forming the matrix.
  double rounding_floor(Index j, const std::function<double(Index)>& noise) {
    const Vector coefficients = unwhiten(lower_.row(j).head(j).transpose());
    double variance = 0;
    for (Index k = 0; k <= j; ++k) {
      if (noise_[k] < 0) noise_[k] = noise(k);
      variance += (k < j ? square(coefficients[k]) : 1) * (16 * noise_[k] + 1e-13);
    }
    return std::min(variance, doubtful);
  }

  Matrix lower_;
  Vector tolerance_, noise_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

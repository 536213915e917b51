// Sums of outer products, and the Cholesky factor of a correlation matrix that may be singular.
#pragma once

#include "../support/eigen.hpp"
#include "../support/parallel.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// out += sign a b'. All matrix products go through here, so that Eigen's is compiled once.
inline void add_product(Eigen::Ref<Matrix> out, double sign, const Eigen::Ref<const Matrix>& a,
                        const Eigen::Ref<const Matrix>& b) {
  out.noalias() += sign * a * b.transpose();
}

/// Adds `sign` x x' to the lower triangle of `out`; above the diagonal, `out` means nothing. The
/// tiles do not depend on the number of threads, and so neither does the result.
inline void add_outer_products(Eigen::Ref<Matrix> out, double sign,
                               const Eigen::Ref<const Matrix>& x, const Execution& execution) {
  const Index p = x.rows(), strip = p > 192 ? 96 : 48, height = 1536;
  std::vector<std::pair<Index, Index>> tiles;
  for (Index column = 0; column < p; column += strip)
    for (Index row = column; row < p; row += height) tiles.emplace_back(row, column);
  const Index count = std::ssize(tiles);
  parallel_for(execution, worker_count(execution, count, p * p * x.cols() / 256), count,
               [&](Index task, Index, const Poll&) {
                 const auto [row, column] = tiles[task];
                 const Index rows = std::min(height, p - row),
                             columns = std::min(strip, p - column);
                 add_product(out.block(row, column, rows, columns), sign, x.middleRows(row, rows),
                             x.middleRows(column, columns));
               });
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

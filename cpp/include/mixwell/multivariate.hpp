// The multivariate criteria: the maximum root of Brooks and Gelman (1998, section 4), and the trace
// and determinant ratios of Nogueira et al. (2012), by the latter's Cholesky reduction.
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/matrix/standardise.hpp"
#include "gelman_rubin.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

inline DiagonalEntry diagonal_entry(const ScannedMoments& x) {
  if (x.flags) return {.flags = x.flags};
  const VarianceComponents components(x);
  return {components.V, components.W, x.scale};
}

inline void require_two_by_two(const DrawsView& draws) {
  require_two_chains(draws.chains());
  require(draws.draws() > 1, "draws", "have at least 2 draws a chain", draws.draws());
}

inline std::vector<DiagonalEntry> diagonals(const DrawsView& draws, const Execution& execution) {
  require_two_by_two(draws);
  return map_moments(draws, false, execution, diagonal_entry);
}

/// What the diagonals alone tell. Returns the usable parameters.
inline std::vector<Index> screen(const std::vector<DiagonalEntry>& diagonal, Index m, Index n,
                                 MultivariatePsrf& result) {
  const std::vector<Index> kept = usable_parameters(diagonal, result.left_out);
  double smallest = infinity, trace_V = 0, trace_W = 0;
  for (Index p : kept) smallest = std::min(smallest, diagonal[p].scale);
  for (Index p : kept) {
    result.max_psrf =
        std::fmax(result.max_psrf, std::sqrt(diagonal[p].pooled / diagonal[p].within));
    trace_V += diagonal[p].pooled * square(smallest / diagonal[p].scale);
    trace_W += diagonal[p].within * square(smallest / diagonal[p].scale);
  }
  result.trace_ratio = trace_V / trace_W;
  result.too_wide = std::ssize(kept) > m * (n - 1);
  return kept;
}

/// The eigenvalues of y y' that may be positive, descending, and the eigenvector of the largest.
/// They are those of y'y too, which is only chains x chains.
inline std::pair<Vector, Vector> leading_eigen(const Matrix& y) {
  const bool tall = y.rows() >= y.cols();
  const Matrix wide = tall ? Matrix(y.transpose()) : y;
  Matrix gram = Matrix::Zero(wide.rows(), wide.rows());
  add_product(gram, 1, wide, wide);
  // In two steps, so that Eigen's blocked Householder products, slow to compile, are left out.
  const Eigen::Tridiagonalization<Matrix> reduced(gram);
  const Matrix& packed = reduced.packedMatrix();
  const Index size = gram.rows();
  const double unit = std::max(gram.trace(), 1e-300);
  Eigen::SelfAdjointEigenSolver<Matrix> solver;
  solver.computeFromTridiagonal(packed.diagonal() / unit, packed.diagonal(-1) / unit);
  Vector top = solver.eigenvectors().col(size - 1);
  const Vector coefficients = reduced.householderCoefficients();
  for (Index k = size - 2; k >= 0; --k) {
    Vector reflector = packed.col(k).tail(size - k - 1);
    reflector[0] = 1;
    top.tail(size - k - 1) -= coefficients[k] * reflector.dot(top.tail(size - k - 1)) * reflector;
  }
  return {unit * solver.eigenvalues().reverse().cwiseMax(0),
          tall ? Vector(y.lazyProduct(top)) : top};
}

/// Completes `result` from W and the chain means of the parameters `kept`, both standardised.
inline void solve_criteria(Matrix within, const Standardiser& units, double n,
                           const std::vector<Index>& kept, Index parameters,
                           const std::function<double(Index)>& noise, const Execution& execution,
                           MultivariatePsrf& result) {
  const Index p = within.rows();
  const double m = double(units.centre.cols());
  const SkippingCholesky cholesky(std::move(within), noise, execution);

  // B/n = D D', so W^-1 B/n has the eigenvalues of Y Y' with Y = L^-1 D.
  Matrix y = units.centre;
  for (Index k = 0; k < p; ++k)
    y.row(k) = (y.row(k).array() - y.row(k).mean()) * (units.unit[k] / std::sqrt(m - 1));
  cholesky.whiten(y);
  result.rank = cholesky.rank();
  result.log_det_within = cholesky.log_determinant();
  for (Index k = 0; k < p; ++k) {
    if (cholesky.skipped(k)) {
      const bool apart = y.row(k).squaredNorm() > cholesky.tolerance(k);
      (apart ? result.stuck : result.left_out.redundant).push_back(kept[k]);
      y.row(k).setZero();
    } else {
      result.log_det_within -= 2 * (std::log(units.unit[k]) + std::log(units.scale[k]));
    }
  }
  if (!result.stuck.empty()) {
    result.mpsrf = result.max_root = result.det_ratio = result.r_minus_1 = infinity;
    result.log_det_within = -infinity;
    return;
  }

  const auto [lambda, z] = leading_eigen(y);
  double log_ratio = 0;
  for (Index i = 0; i < result.rank; ++i) {
    const double between = i < lambda.size() && double(i) < m - 1 ? lambda[i] : 0;
    result.eigenvalues.push_back((n - 1) / n + (m + 1) / m * between);  // Lemma 2
    log_ratio += std::log(result.eigenvalues.back());
  }
  if (result.rank == 0) return;
  result.max_root = result.eigenvalues[0];
  result.r_minus_1 = lambda[0] * n / (n - 1);
  result.mpsrf = std::sqrt(result.max_root);
  result.det_ratio = std::exp(log_ratio);
  result.log_det_pooled = result.log_det_within + log_ratio;

  Vector a = cholesky.unwhiten(z)
                 .cwiseProduct(units.unit)
                 .cwiseProduct(units.scale / units.scale.maxCoeff());
  Index largest;
  if (a.cwiseAbs().maxCoeff(&largest) > 0) a = (a / a[largest]).normalized().eval();
  result.direction.assign(parameters, 0);
  for (Index k = 0; k < p; ++k) result.direction[kept[k]] = a[k];
}

/// W's diagonal, or B's for a parameter that does not move within any chain.
inline double unit_variance(const ChainMoments& x) {
  return x.within() > 1e-200 ? x.within() : x.between();
}

}  // namespace detail

/// tr V / tr W over the finite parameters, at any number of them.
/// Throws std::invalid_argument for fewer than two chains or draws.
inline double trace_ratio(const DrawsArgument& draws, const Execution& execution = {}) {
  MultivariatePsrf result;
  detail::screen(detail::diagonals(draws, execution), draws.chains(), draws.draws(), result);
  return result.trace_ratio;
}

/// All the criteria. A singular W is an answer: see `left_out`, `stuck` and `too_wide`. Throws
/// std::invalid_argument for fewer than two chains or draws, or if W needs over `memory_limit`
/// bytes.
inline MultivariatePsrf multivariate_psrf(const DrawsArgument& draws,
                                          double memory_limit = default_memory_limit,
                                          const Execution& execution = {}) {
  using namespace detail;
  const Index m = draws.chains(), n = draws.draws();
  require_two_by_two(draws);
  const std::vector<ScannedMoments> moments = whole_chain_moments(draws, execution);
  std::vector<DiagonalEntry> diagonal;
  for (const ScannedMoments& x : moments) diagonal.push_back(diagonal_entry(x));
  MultivariatePsrf result;
  const std::vector<Index> kept = screen(diagonal, m, n, result);
  if (kept.empty() || result.too_wide) return result;
  const Index p = std::ssize(kept);
  require_matrix_fits(p, memory_limit);

  const DrawsView usable = draws.select(kept);
  const Standardiser units = standardise(moments, kept, unit_variance);
  Matrix within = Matrix::Zero(p, p);
  units.for_each_panel(usable, [&](const auto& panel, Index) {
    add_outer_products(within, 1 / double(m * (n - 1)), panel, execution);
  });
  solve_criteria(std::move(within), units, double(n), kept, draws.parameters(),
                 rounding_noise(usable, units), execution, result);
  return result;
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

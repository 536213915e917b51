// The multivariate effective sample size, and how much of it is enough (Vats, Flegal and Jones
// 2019).
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/matrix/standardise.hpp"
#include "detail/support/special.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// The ESS at which a `confidence` region for the mean of `parameters` parameters has a volume
/// whose p-th root is `tolerance` times the posterior's generalised standard deviation.
inline double minimum_ess(Index parameters, double confidence = 0.95, double tolerance = 0.05) {
  using namespace detail;
  require(parameters > 0, "parameters", "be at least 1", parameters);
  require_open_probability("confidence", confidence);
  require(tolerance > 0, "tolerance", "be positive", tolerance);
  const double p = double(parameters);
  return std::exp(2 / p * (std::log(2 / p) - log_gamma(p / 2))) * std::numbers::pi *
         chi_squared_quantile(confidence, p) / square(tolerance);
}

/// S (|Lambda| / |Sigma|)^(1/p). Lambda is the covariance of all draws, and Sigma is `batch_size`
/// times that of the batch means of all chains, so that chains which disagree lower the ESS. Draws
/// after a chain's last whole batch count in Lambda only. `batch_size` 0 means floor(sqrt(n)).
/// Throws std::invalid_argument for a batch size or a matrix that does not fit.
inline MultivariateEss multivariate_ess(const DrawsArgument& draws, Index batch_size = 0,
                                        double memory_limit = default_memory_limit,
                                        const Execution& execution = {}) {
  using namespace detail;
  const Index m = draws.chains(), n = draws.draws();
  require(batch_size >= 0 && batch_size <= n, "batch_size", "fit in a chain", batch_size);
  const Index b = batch_size ? batch_size : Index(std::sqrt(double(n))), per_chain = n / b;
  MultivariateEss result;
  result.batch_size = b;
  result.batches = m * per_chain;
  const std::vector<ScannedMoments> moments = whole_chain_moments(draws, execution);
  const std::vector<Index> kept = usable_parameters(moments, result.left_out);
  const Index p = result.rank = std::ssize(kept);
  if (p == 0 || p >= m * n) return result;
  require_matrix_fits(p, memory_limit);

  const DrawsView usable = draws.select(kept);
  const double size = double(m * n);
  Standardiser units = standardise(moments, kept, [&](const ChainMoments& x) {
    return (double(m * (n - 1)) * x.within() + double(n * (m - 1)) * x.between()) / (size - 1);
  });
  for (Index k = 0; k < p; ++k) units.centre.row(k).setConstant(units.centre.row(k).mean());
  Matrix covariance = Matrix::Zero(p, p), means = Matrix::Zero(p, result.batches);
  units.for_each_panel(usable, [&](const auto& panel, Index position) {
    add_outer_products(covariance, 1 / (size - 1), panel, execution);
    for (Index k = 0; k < panel.cols(); ++k)
      if (const Index batch = (position + k) % n / b; batch < per_chain)
        means.col((position + k) / n * per_chain + batch) += panel.col(k) / double(b);
  });

  // In the units in which Lambda is the identity, the ratio is 1 / |Sigma|.
  const SkippingCholesky lambda(std::move(covariance), rounding_noise(usable, units), execution);
  const Index rank = result.rank = lambda.rank();
  for (Index k = 0; k < p; ++k)
    if (lambda.skipped(k)) result.left_out.redundant.push_back(kept[k]);
  if (result.batches <= rank) return result;
  lambda.whiten(means);
  double log_det = 0;
  for (Index k = 0, row = 0; k < p; ++k) {
    if (lambda.skipped(k)) continue;
    means.row(row) = means.row(k).array() - means.row(k).mean();
    const double squares = means.row(row).squaredNorm();
    if (squares == 0) return result;
    log_det += std::log(squares * double(b) / double(result.batches - 1));
    means.row(row++) /= std::sqrt(squares);
  }
  Matrix correlation = Matrix::Zero(rank, rank);
  add_outer_products(correlation, 1, means.topRows(rank), execution);
  const SkippingCholesky sigma(std::move(correlation), [](Index) { return 0.0; }, execution);
  if (sigma.rank() == rank)
    result.ess = size * std::exp(-(log_det + sigma.log_determinant()) / double(rank));
  return result;
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

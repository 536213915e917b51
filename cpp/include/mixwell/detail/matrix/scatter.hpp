// Sums of outer products of standardised draws.
#pragma once

#include "../draws/moment_scan.hpp"
#include "../support/eigen.hpp"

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

/// Maps a draw x of chain c to ((x scale - origin) - centre(c)) unit, for each parameter.
struct Standardiser {
  Vector scale, origin, unit;
  Matrix centre;  ///< (parameter, chain)

  /// Writes `out.cols()` draws of chain `c`, from draw `first`, as the columns of `out`.
  void apply(const DrawsView& draws, Index c, Index first, Eigen::Ref<Matrix> out) const {
    const DrawsView::Chain& chain = draws.chain(c);
    const Index p = out.rows();
    std::vector<Index> offsets(p);
    bool adjacent = true;
    for (Index k = 0; k < p; ++k)
      adjacent &= (offsets[k] = draws.column(k) * chain.parameter_stride) == offsets[0] + k;
    const auto fill = [&](const auto* data) {
      for (Index t = 0; t < out.cols(); ++t) {
        const auto* from = data + (first + t) * chain.draw_stride;
        double* to = out.col(t).data();
        if (adjacent)
          std::copy_n(from + offsets[0], p, to);
        else
          for (Index k = 0; k < p; ++k) to[k] = from[offsets[k]];
        auto x = out.col(t).array();
        x = ((x * scale.array() - origin.array()) - centre.col(c).array()) * unit.array();
      }
    };
    if (draws.single_precision())
      fill(static_cast<const float*>(chain.data));
    else
      fill(static_cast<const double*>(chain.data));
  }

  /// Calls `use(panel, position)` on successive panels of standardised draws, a draw in each
  /// column. `position` counts the draws before the panel, one chain after another.
  template <class Use>
  void for_each_panel(const DrawsView& draws, Use use) const {
    const Index n = draws.draws(), total = draws.total_draws();
    Matrix panel(draws.parameters(), std::min<Index>(total, 512));
    for (Index position = 0; position < total; position += panel.cols()) {
      const Index count = std::min(panel.cols(), total - position);
      for (Index done = 0; done < count;) {
        const Index t = (position + done) % n, taken = std::min(n - t, count - done);
        apply(draws, (position + done) / n, t, panel.middleCols(done, taken));
        done += taken;
      }
      use(panel.leftCols(count), position);
    }
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

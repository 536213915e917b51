// A non-owning view of draws, indexed (chain, draw, parameter).
#pragma once

#include "detail/support/prologue.hpp"

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "detail/support/base.hpp"

namespace mixwell::inline MIXWELL_DATA {

/// Distances between neighbouring values, in elements. They may be zero or negative.
struct Strides {
  Index chain, draw, parameter;
};

template <class T>
concept Real = std::same_as<T, double> || std::same_as<T, float>;

/// An Eigen matrix, array, map or block whose values lie in memory.
template <class M>
concept StridedMatrix = Real<typename M::Scalar> && requires(const M& matrix) {
  matrix.data();
  matrix.rowStride();
  matrix.colStride();
};

/// One that holds its values itself, as a map or a block does not.
template <class M>
concept OwningMatrix = StridedMatrix<M> && std::derived_from<M, typename M::PlainObject>;

/// The values must outlive the view and stay unchanged while a function reads them.
/// Constructors throw std::invalid_argument for an empty shape or chains of different widths.
/// Of chains of unequal length, the view has the first draws of each: see `unused_draws`. Only
/// `diagnose` looks at the rest.
class DrawsView {
 public:
  /// Where one chain's values lie.
  struct Chain {
    const void* data;
    Index draw_stride, parameter_stride;
  };

  template <Real T>
  DrawsView(const T* data, Index chains, Index draws, Index parameters, Strides strides)
      : draws_(draws), parameters_(parameters), single_(std::same_as<T, float>) {
    shared_detail::require(data != nullptr, "data", "point to the draws", "a null pointer");
    check_shape(chains);
    chains_.reserve(chains);
    for (Index c = 0; c < chains; ++c)
      chains_.push_back({data + c * strides.chain, strides.draw, strides.parameter});
  }

  /// A contiguous array in C order.
  template <Real T>
  DrawsView(const T* data, Index chains, Index draws, Index parameters = 1)
      : DrawsView(data, chains, draws, parameters, {draws * parameters, parameters, 1}) {}

  /// A pointer per chain, to `draws` draws of `parameters` values, one after another.
  template <Real T>
  DrawsView(const std::vector<const T*>& chains, Index draws, Index parameters)
      : draws_(draws), parameters_(parameters), single_(std::same_as<T, float>) {
    for (const T* chain : chains) {
      shared_detail::require(chain != nullptr, "every chain", "point to its draws",
                             "a null pointer");
      chains_.push_back({chain, parameters, 1});
    }
    check_shape(std::ssize(chains));
  }

  /// One chain, a row per draw and a column per parameter.
  template <StridedMatrix M>
  DrawsView(const M& chain)
      : DrawsView(chain.data(), 1, chain.rows(), chain.cols(),
                  {0, chain.rowStride(), chain.colStride()}) {}

  /// A matrix per chain, a row per draw and a column per parameter.
  template <StridedMatrix M, class Allocator>
  DrawsView(const std::vector<M, Allocator>& chains)
      : parameters_(chains.empty() ? 0 : chains[0].cols()),
        single_(std::same_as<typename M::Scalar, float>) {
    for (const M& chain : chains) {
      shared_detail::require(chain.cols() == parameters_, "every chain",
                             "have as many columns as the first", chain.cols());
      add_chain({chain.data(), chain.rowStride(), chain.colStride()}, chain.rows());
    }
    check_shape(std::ssize(chains));
  }

  /// A vector per chain, which holds one draw of `parameters` values after another.
  template <Real T>
  DrawsView(const std::vector<std::vector<T>>& chains, Index parameters = 1)
      : parameters_(parameters), single_(std::same_as<T, float>) {
    shared_detail::require(parameters > 0, "parameters", "be at least 1", parameters);
    for (const auto& chain : chains) {
      shared_detail::require(std::ssize(chain) % parameters == 0, "a chain's size",
                             "be a multiple of the number of parameters", chain.size());
      add_chain({chain.data(), parameters, 1}, std::ssize(chain) / parameters);
    }
    check_shape(std::ssize(chains));
  }

  /// One parameter, from a matrix with a row per draw and a column per chain.
  template <StridedMatrix M>
  static DrawsView from_columns(const M& matrix) {
    return {matrix.data(), matrix.cols(), matrix.rows(), 1,
            Strides{matrix.colStride(), matrix.rowStride(), 0}};
  }

  // A view of a temporary would outlive its values. Give the temporary a name first.
  template <OwningMatrix M>
  DrawsView(const M&& chain) = delete;
  template <OwningMatrix M, class Allocator>
  DrawsView(const std::vector<M, Allocator>&& chains) = delete;
  template <Real T>
  DrawsView(const std::vector<std::vector<T>>&& chains, Index parameters = 1) = delete;
  template <OwningMatrix M>
  static DrawsView from_columns(const M&& matrix) = delete;

  Index chains() const { return std::ssize(chains_); }
  Index draws() const { return draws_; }
  Index parameters() const { return parameters_; }
  /// S, the number of draws in all chains together.
  Index total_draws() const { return chains() * draws_; }
  /// How many draws were left off the ends of longer chains, to match the shortest.
  Index unused_draws() const { return unused_; }

  /// A chain's own number of draws, which may be more than `draws()`.
  Index length(Index chain) const { return lengths_.empty() ? draws_ : lengths_[chain]; }

  double operator()(Index chain, Index draw, Index parameter) const {
    const Chain& in = chains_[chain];
    const Index at = draw * in.draw_stride + column(parameter) * in.parameter_stride;
    return single_ ? static_cast<const float*>(in.data)[at]
                   : static_cast<const double*>(in.data)[at];
  }

  /// `count` draws of each chain, from draw `first`.
  DrawsView slice(Index first, Index count) const {
    shared_detail::require(first >= 0 && first < draws_, "first", "be a draw of the chains", first);
    shared_detail::require(count > 0 && count <= draws_ - first, "count", "fit in the chains",
                           count);
    DrawsView part = *this;
    part.draws_ = count;
    part.lengths_.clear();
    for (Chain& chain : part.chains_) chain = advanced(chain, first);
    return part;
  }

  /// `count` draws of each of the given chains, from its entry in `firsts`, within its own length.
  DrawsView windows(std::span<const Index> chains, std::span<const Index> firsts,
                    Index count) const {
    shared_detail::require(firsts.size() == chains.size(), "firsts", "have an entry for each chain",
                           firsts.size());
    DrawsView part = *this;
    part.draws_ = count;
    part.chains_.clear();
    part.lengths_.clear();
    for (std::size_t k = 0; k < chains.size(); ++k) {
      const Index c = chains[k];
      shared_detail::require(c >= 0 && c < this->chains(), "a chain's index", "be in range", c);
      shared_detail::require(firsts[k] >= 0 && count <= length(c) - firsts[k], "count",
                             "fit in the chains", count);
      part.chains_.push_back(advanced(chains_[c], firsts[k]));
    }
    part.check_shape(part.chains());
    return part;
  }

  /// Every `step`-th draw of each chain, from the first.
  DrawsView thin(Index step) const {
    shared_detail::require(step > 0, "step", "be at least 1", step);
    DrawsView part = *this;
    part.draws_ = shared_detail::ceil_div(draws_, step);
    for (Index& length : part.lengths_) length = (length - 1) / step + 1;
    for (Index c = 0; c < chains(); ++c) part.chains_[c].draw_stride *= std::min(step, length(c));
    return part;
  }

  /// Twice as many chains: the first halves, then the second. An odd chain loses its middle draw.
  DrawsView split() const {
    DrawsView part = slice(0, draws_ / 2);
    for (const Chain& chain : slice(draws_ - draws_ / 2, draws_ / 2).chains_)
      part.chains_.push_back(chain);
    return part;
  }

  /// The given parameters, in the given order.
  DrawsView select(std::span<const Index> parameters) const {
    std::vector<Index> columns;
    columns.reserve(parameters.size());
    for (Index p : parameters) {
      shared_detail::require(p >= 0 && p < parameters_, "a parameter's index", "be in range", p);
      columns.push_back(column(p));
    }
    return with_columns(std::move(columns));
  }

  /// A view whose parameter `p` lies `columns[p]` parameter strides into each draw, for layouts
  /// that one stride cannot describe. The columns are not checked against any bounds.
  DrawsView with_columns(std::vector<Index> columns) const {
    DrawsView part = *this;
    part.parameters_ = std::ssize(columns);
    part.columns_ = std::make_shared<const std::vector<Index>>(std::move(columns));
    part.check_shape(chains());
    return part;
  }

  // The memory layout, for kernels.
  bool single_precision() const { return single_; }
  const Chain& chain(Index c) const { return chains_[c]; }
  Index column(Index parameter) const { return columns_ ? (*columns_)[parameter] : parameter; }

 private:
  void add_chain(Chain chain, Index draws) {
    const Index total = total_draws() + unused_ + draws;
    draws_ = chains_.empty() ? draws : std::min(draws_, draws);
    chains_.push_back(chain);
    lengths_.push_back(draws);
    unused_ = total - total_draws();
  }

  Chain advanced(Chain chain, Index draws) const {
    const Index bytes = single_ ? sizeof(float) : sizeof(double);
    chain.data = static_cast<const char*>(chain.data) + draws * chain.draw_stride * bytes;
    return chain;
  }

  void check_shape(Index chains) const {
    shared_detail::require(chains > 0, "the number of chains", "be at least 1", chains);
    shared_detail::require_at_most("the number of chains", chains, 100'000'000);
    shared_detail::require(draws_ > 0, "the number of draws", "be at least 1", draws_);
    shared_detail::require(parameters_ > 0, "the number of parameters", "be at least 1",
                           parameters_);
    shared_detail::require_at_most("the number of parameters", parameters_, INT32_MAX);
    shared_detail::require(draws_ <= INT32_MAX / chains, "chains times draws", "be below 2^31",
                           double(chains) * double(draws_));
  }

  std::vector<Chain> chains_;
  std::vector<Index> lengths_;  // empty if all are `draws_`
  std::shared_ptr<const std::vector<Index>> columns_;
  Index draws_ = 0, parameters_ = 0, unused_ = 0;
  bool single_;
};

/// What a function takes: a view, or anything that makes one. Here a temporary is safe, since it
/// lives until the call ends. Use it for parameters alone.
class DrawsArgument : public DrawsView {
 public:
  using DrawsView::DrawsView;
  DrawsArgument(DrawsView view) : DrawsView(std::move(view)) {}

  template <OwningMatrix M>
  DrawsArgument(const M&& chain) : DrawsView(chain) {}
  template <OwningMatrix M, class Allocator>
  DrawsArgument(const std::vector<M, Allocator>&& chains) : DrawsView(chains) {}
  template <Real T>
  DrawsArgument(const std::vector<std::vector<T>>&& chains, Index parameters = 1)
      : DrawsView(chains, parameters) {}

  /// A host's own type that converts to a view.
  template <class Source>
    requires requires(const Source& source) { source.operator DrawsView(); }
  DrawsArgument(const Source& source) : DrawsView(source.operator DrawsView()) {}
};

}  // namespace mixwell::inline MIXWELL_DATA

#include "detail/support/epilogue.hpp"

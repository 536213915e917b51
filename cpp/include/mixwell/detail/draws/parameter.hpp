// One parameter's draws, with the transforms of them that the diagnostics are built from.
#pragma once

#include <optional>

#include "../../flags.hpp"
#include "../lags/indicator.hpp"
#include "../order/ranks.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Central moments of all draws together, in units of 1 / scale.
struct PooledMoments {
  double mean, second, fourth;
};

/// Orders are computed once, when first asked for. A Series, lags or scores that a method returns
/// are valid until the next method that returns one. The memory is reused from one parameter to the
/// next, so each thread keeps one of these.
class Parameter {
 public:
  /// `x` holds one chain after another, and must stay valid until the next `assign`.
  Parameter& assign(const double* x, Index chains, Index draws, const Poll& poll) {
    x_ = x, chains_ = chains, draws_ = draws, poll_ = poll;
    range_ = range_of(x, size());
    flags_ = !range_.finite ? flag::non_finite : range_.low == range_.high ? flag::constant : 0;
    scale_ = range_.finite ? unit_scale(range_) : 1;
    sorted_ = folded_ = {};
    pooled_.reset();
    return *this;
  }

  /// Lets this thread carry on with a parameter that `other` has sorted, and is only reading.
  void borrow_order(const Parameter& other) { sorted_ = other.sorted_; }
  /// Tabulates the normal scores, for `other` too. Its thread may be sorting meanwhile.
  void share_scores(Parameter& other) {
    table_.borrow(other.table_);
    table_.prepare(split().count() * split().length(), poll_);
    other.table_.borrow(table_);
  }
  void set_poll(const Poll& poll) { poll_ = poll; }

  const double* values() const { return x_; }
  const double* chain(Index c) const { return x_ + c * draws_; }
  Index chains() const { return chains_; }
  Index draws() const { return draws_; }
  Index size() const { return chains_ * draws_; }
  Segments split() const { return {chains_, draws_, true}; }
  Segments whole() const { return {chains_, draws_, false}; }
  const Poll& poll() const { return poll_; }
  /// Series of the draws themselves are multiplied by this power of two.
  double scale() const { return scale_; }

  Flags flags() const { return flags_; }
  void raise(Flags flags) { flags_ |= flags; }

  /// Whether the draws are finite, not all equal, and at least `fewest` a chain. Flags say why not.
  bool usable(Index fewest) {
    if (draws_ < fewest) flags_ |= flag::too_short;
    return draws_ >= fewest && !(flags_ & (flag::non_finite | flag::constant));
  }

  const Order& sorted() {
    if (!sorted_.size) sorted_ = sorter_.sort(x_, size(), range_, poll_);
    return sorted_;
  }

  /// The order of |x - median|, with the median of all draws.
  const Order& folded() {
    if (!folded_.size) folded_ = folder_.fold(sorted(), poll_);
    return folded_;
  }

  const PooledMoments& pooled() {
    if (!pooled_) {
      const double scale = scale_, origin = x_[0] * scale, count = double(size());
      const double offset =
          sum_over(x_, size(), [=](auto v, Index) { return v * scale - origin; }) / count;
      poll_();
      double* squares = squares_.reserve(size());
      const double second = sum_over(x_, size(), [=](auto v, Index i) {
        const auto centred = (v * scale - origin) - offset;
        store(squares + i, centred * centred);
        return centred * centred;
      });
      const double fourth = sum_over(squares, size(), [](auto v, Index) { return v * v; });
      pooled_ = {origin + offset, second / count, fourth / count};
    }
    return *pooled_;
  }

  double mean() { return pooled().mean / scale_; }
  double sd() { return std::sqrt(pooled().second * double(size()) / double(size() - 1)) / scale_; }

  const Series& series(Segments segments) { return series_.assign(x_, segments, scale_, poll_); }

  /// The series of (x - mean)^2, split.
  const Series& squared_deviations() {
    pooled();
    return series_.assign(squares_.data(), split(), 1, poll_);
  }

  /// The normal scores of the split chains, ranked by `order`.
  const Series& normal_scores(const Order& order) {
    double* scores = scores_.reserve(size());
    table_.write(draws_ % 2 ? trimmer_.without_middle_draws(order, draws_, poll_) : order, scores,
                 poll_);
    return series_.assign(scores, split(), 1, poll_);
  }

  /// The scores behind the last `normal_scores`, laid out as the draws are.
  const double* last_scores() {
    double* scores = scores_.data();
    for (Index i = draws_ / 2; draws_ % 2 && i < size(); i += draws_) scores[i] = scores[i - 1];
    return scores;
  }

  /// The normal scores of all draws, however short the chains are.
  const double* unsplit_scores(const Order& order) {
    table_.write(order, scores_.reserve(size()), poll_);
    return scores_.data();
  }

  Lags& lags(const Series& series) { return lags_.assign(series, poll_); }

  /// The split indicator of the draws at positions [begin, end) of `order`.
  IndicatorLags& indicator(const Order& order, Index begin, Index end) {
    return indicator_.assign(order, begin, end, split(), poll_);
  }

  /// Any run of the draws, as a series of one segment.
  const Series& window(const double* first, Index count) {
    return series_.assign(first, {1, count, false}, scale_, poll_);
  }

  /// Memory for `count` values, for the caller's own use.
  double* spare(Index count) { return spare_.reserve(count); }

 private:
  const double* x_ = nullptr;
  Index chains_ = 0, draws_ = 0;
  Poll poll_;
  Range range_{};
  double scale_ = 1;
  Flags flags_ = 0;
  Order sorted_, folded_;
  std::optional<PooledMoments> pooled_;

  Sorter sorter_;
  DerivedOrder folder_, trimmer_;
  NormalScores table_;
  Buffer<double> scores_, squares_, spare_;
  Series series_;
  Lags lags_;
  IndicatorLags indicator_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

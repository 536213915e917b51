// The order of |x - median|, from the order of x.
#pragma once

#include "quantiles.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Distances rise from the middle of the sorted draws towards both ends, and rounding keeps them
/// monotone, so merging the two sides sorts them.
class Folding {
 public:
  /// How many draws have been taken from each side.
  struct Cut {
    Index left = 0, right = 0;
    Index size() const { return left + right; }
  };

  /// Memory for a merge.
  struct Space {
    Buffer<std::int64_t> distances;
    Buffer<double> values;
    Buffer<std::uint32_t> index;
  };

  explicit Folding(const Order& sorted)
      : sorted_(sorted), middle_(sorted.size / 2), median_(detail::quantile(sorted, 0.5)) {}

  double distance(double value) const { return std::abs(value - median_); }

  /// The distance at a position of the folded order, from 0.
  double at(Index position) const {
    const Cut cut = cut_at(position + 1);
    return std::max(cut.left ? on_left(cut.left - 1) : 0, cut.right ? on_right(cut.right - 1) : 0);
  }

  double quantile(double prob) const {
    const QuantilePosition position(sorted_.size, prob);
    return position.between(at(position.below), at(position.above));
  }

  /// After `count` draws, and any that tie with the last of them.
  Cut cut_after_ties(Index count) const {
    if (count <= 0) return {};
    if (count >= sorted_.size) return {middle_, sorted_.size - middle_};
    const double last = at(count - 1);
    return {first_where(0, middle_, [&](Index k) { return on_left(k) > last; }),
            first_where(0, sorted_.size - middle_, [&](Index k) { return on_right(k) > last; })};
  }

  /// The draws between two cuts, in order. It is valid until `space` is used again.
  Order merged(Cut from, Cut to, Space& space, const Poll& poll) const {
    const Index lefts = to.left - from.left;
    const Index n = to.size() - from.size();
    const Index gap = from.size();  // between the two sides, in the sorted order
    // Non-negative doubles compare as their bits do. A sentinel ends each side.
    std::int64_t* distances = space.distances.reserve(n + 2) + 1;
    distances[-1] = distances[n] = INT64_MAX;
    const double* x = sorted_.values + middle_ - to.left;
    const auto bits = [median = median_](double v) {
      return std::bit_cast<std::int64_t>(std::abs(v - median));
    };
    for (Index i = 0; i < lefts; ++i) distances[i] = bits(x[i]);
    for (Index i = lefts; i < n; ++i) distances[i] = bits(x[i + gap]);

    // When `done` values are merged and the left side is at `left`, the right is at left + 1 +
    // done.
    double* values = space.values.reserve(n);
    std::uint32_t* index = space.index.reserve(n);
    const auto step = [=, source = sorted_.index + middle_ - to.left](Index& left, Index done) {
      const std::int64_t on_left = distances[left];
      const std::int64_t on_right = distances[left + 1 + done];
      const Index take_right = (on_right - on_left) >> 63;  // all ones or none
      values[done] = std::bit_cast<double>(std::min(on_left, on_right));
      index[done] = source[left + ((done + 1 + gap) & take_right)];
      left += ~take_right;
    };
    // Each step waits for the last one's comparison, so four merges run side by side.
    const Index part = n / 4;
    const auto left_after = [&](Index done) {
      const Index least = std::max<Index>(0, done - (n - lefts));
      return lefts - 1 - first_where(least, std::min(done, lefts), [&](Index taken) {
               return distances[lefts - 1 - taken] > distances[lefts + done - taken - 1];
             });
    };
    std::array<Index, 4> lanes_left{left_after(0), left_after(part), left_after(2 * part),
                                    left_after(3 * part)};
    in_pieces(part, poll, [&](Index begin, Index end) {
      auto [a, b, c, d] = lanes_left;
      for (Index k = begin; k < end; ++k) {
        step(a, k);
        step(b, k + part);
        step(c, k + 2 * part);
        step(d, k + 3 * part);
      }
      lanes_left = {a, b, c, d};
    });
    for (Index k = 4 * part; k < n; ++k) step(lanes_left[3], k);
    return {values, index, n};
  }

  /// The sorted draws between two cuts: those under the median, and the others.
  std::array<Order, 2> sides(Cut from, Cut to) const {
    const auto stretch = [&](Index first, Index size) {
      return Order{sorted_.values + first, sorted_.index + first, size};
    };
    return {stretch(middle_ - to.left, to.left - from.left),
            stretch(middle_ + from.right, to.right - from.right)};
  }

  double median() const { return median_; }

 private:
  double on_left(Index k) const { return distance(sorted_.values[middle_ - 1 - k]); }
  double on_right(Index k) const { return distance(sorted_.values[middle_ + k]); }

  /// The first k in [low, high) for which `holds`, which then holds for the rest; else `high`.
  template <class Holds>
  static Index first_where(Index low, Index high, Holds holds) {
    for (Index count = high - low; count > 0;) {
      const Index half = count / 2;
      low += holds(low + half) ? 0 : count - half;
      count = half;
    }
    return low;
  }

  /// After exactly `count` draws. Of two that tie, the left one comes first.
  Cut cut_at(Index count) const {
    const Index least = std::max<Index>(0, count - (sorted_.size - middle_));
    const Index left = first_where(least, std::min(count, middle_), [&](Index taken) {
      return on_left(taken) > on_right(count - taken - 1);
    });
    return {left, count - left};
  }

  Order sorted_;
  Index middle_;
  double median_;
};

/// The median distance from the median, scaled to estimate a normal's standard deviation.
inline double scaled_mad(const Order& sorted) { return 1.4826 * Folding(sorted).quantile(0.5); }

}  // namespace mixwell::inline MIXWELL_TARGET::detail

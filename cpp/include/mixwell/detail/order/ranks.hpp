// What follows from sorted draws: quantiles, the order of the folded draws, and normal scores.
#pragma once

#include "../support/special.hpp"
#include "sort.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The two order statistics (from 0) around a quantile of type 7, and the upper one's weight.
struct QuantilePosition {
  Index below, above;
  double weight;

  QuantilePosition(Index size, double prob) {
    const double position = 1 + rounded(double(size - 1) * prob);
    below = Index(position) - 1;
    weight = position - std::floor(position);
    above = below + (weight > 0);
  }

  double between(double low, double high) const {
    if (low == high) return low;
    if (weight == 0.5) return std::midpoint(low, high);
    return std::clamp(rounded((1 - weight) * low) + rounded(weight * high), low, high);
  }
};

inline double quantile(const Order& order, double prob) {
  const QuantilePosition at(order.size, prob);
  return at.between(order.values[at.below], order.values[at.above]);
}

/// The quantile of values in no order, with room for n more at `scratch`. A sample suggests a bound
/// above the quantile. If enough values lie below it, the search is among those alone.
inline double select_quantile(const double* x, Index n, double prob, double* scratch) {
  const QuantilePosition at(n, prob);
  Index count = 0;
  if (constexpr Index sampled = 64; n >= 4 * sampled && prob < 0.4) {
    for (Index k = 0; k < sampled; ++k) scratch[k] = x[k * n / sampled];
    double* bound = scratch + Index(prob * sampled + 2 * std::sqrt(prob * sampled) + 1);
    std::nth_element(scratch, bound, scratch + sampled);
    const double limit = *bound;
    for (Index i = 0; i < n; ++i) scratch[count] = x[i], count += x[i] <= limit;
  }
  if (count <= at.above) std::copy_n(x, count = n, scratch);
  std::nth_element(scratch, scratch + at.below, scratch + count);
  const double low = scratch[at.below];
  if (at.above == at.below) return low;
  return at.between(low, *std::min_element(scratch + at.above, scratch + count));
}

/// How many values are at most the quantile; or below it, if that would be all of them.
inline Index count_to_quantile(const Order& order, double prob) {
  const double q = quantile(order, prob), *begin = order.values, *end = begin + order.size;
  return (q < end[-1] ? std::upper_bound(begin, end, q) : std::lower_bound(begin, end, q)) - begin;
}

/// Holds an order that is derived from another.
class DerivedOrder {
 public:
  /// The order of |x - median|. Distances rise from the middle of `sorted` towards both ends, and
  /// rounding keeps them monotone, so merging the two sides sorts them.
  Order fold(const Order& sorted, const Poll& poll) {
    const Index n = sorted.size, middle = n / 2;
    const double median = quantile(sorted, 0.5);
    // Non-negative doubles compare as their bits do. A sentinel ends each side.
    std::int64_t* distance = distance_.reserve(n + 2) + 1;
    distance[-1] = distance[n] = INT64_MAX;
    in_pieces(n, poll, [=, x = sorted.values](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        distance[i] = std::bit_cast<std::int64_t>(std::abs(x[i] - median));
    });

    // When `done` values are merged and the left side is at `left`, the right is at left + 1 +
    // done.
    const auto left_after = [&](Index done) {
      Index low = std::max<Index>(-1, middle - 1 - done), high = std::min(middle, n - done) - 1;
      while (low < high) {
        const Index left = (low + high + 1) >> 1;
        if (distance[left] > distance[left + done])
          low = left;
        else
          high = left - 1;
      }
      return low;
    };
    double* values = values_.reserve(n);
    std::uint32_t* index = index_.reserve(n);
    const auto step = [=, from = sorted.index](Index& left, Index done) {
      const std::int64_t on_left = distance[left];
      const std::int64_t on_right = distance[left + 1 + done];
      const Index take_right = (on_right - on_left) >> 63;  // all ones or none
      values[done] = std::bit_cast<double>(std::min(on_left, on_right));
      index[done] = from[left + ((done + 1) & take_right)];
      left += ~take_right;
    };
    // Each step waits for the last one's comparison, so four merges run side by side.
    const Index part = n / 4;
    Index a = left_after(0), b = left_after(part), c = left_after(2 * part),
          d = left_after(3 * part);
    in_pieces(part, poll, [&](Index begin, Index end) {
      Index a_ = a, b_ = b, c_ = c, d_ = d;
      for (Index k = begin; k < end; ++k) {
        step(a_, k);
        step(b_, k + part);
        step(c_, k + 2 * part);
        step(d_, k + 3 * part);
      }
      a = a_, b = b_, c = c_, d = d_;
    });
    for (Index k = 4 * part; k < n; ++k) step(d, k);
    return {values, index, n};
  }

  /// `sorted` without the middle draw of each chain of odd length `draws`.
  Order without_middle_draws(const Order& sorted, Index draws, const Poll& poll) {
    double* values = values_.reserve(sorted.size);
    std::uint32_t* index = index_.reserve(sorted.size);
    std::uint8_t* kept = kept_.reserve(sorted.size);
    std::fill_n(kept, sorted.size, 1);
    for (Index i = draws / 2; i < sorted.size; i += draws) kept[i] = 0;
    Index size = 0;
    for (Index begin = 0, end; begin < sorted.size; begin = end + 1) {
      const auto dropped = [=](std::uint32_t position) { return !kept[position]; };
      end = std::find_if(sorted.index + begin, sorted.index + sorted.size, dropped) - sorted.index;
      std::copy(sorted.values + begin, sorted.values + end, values + size);
      std::copy(sorted.index + begin, sorted.index + end, index + size);
      size += end - begin;
      if (begin >> 18 != end >> 18) poll();
    }
    return {values, index, size};
  }

 private:
  Buffer<std::int64_t> distance_;
  Buffer<double> values_;
  Buffer<std::uint32_t> index_;
  Buffer<std::uint8_t> kept_;
};

/// Normal scores, z = Phi^-1((r - 3/8) / (S + 1/4)) for the average rank r (Vehtari et al. 2021,
/// equation 4.1, whose S - 1/4 is a misprint). They depend on r and S alone, so they are tabulated.
class NormalScores {
 public:
  /// Writes each value's score to its position in `out`.
  void write(const Order& order, double* out, const Poll& poll) {
    const Index n = order.size, repeats = count_repeats(order.values, n);
    resize(n);
    if (std::min(repeats, n - repeats) > n / 64)
      write_many_ties(order, out, poll);
    else
      write_few_ties(order, out, repeats, poll);
  }

  /// Makes the table for `size` untied values ahead of its use. Another thread may `borrow` it.
  void prepare(Index size, const Poll& poll) { resize(size), table(whole_, 2, poll); }
  void borrow(const NormalScores& other) { resize(other.size_), whole_ = other.whole_; }

 private:
  using Table = std::shared_ptr<const Buffer<double>>;

  void resize(Index size) {
    if (std::exchange(size_, size) != size) whole_ = halves_ = nullptr;
  }

  /// The score of tied values at sorted positions first..last (from 0), given first + last.
  double score(Index first_plus_last) const {
    const Index mirror = 2 * (size_ - 1) - first_plus_last;
    if (mirror < first_plus_last) return -score(mirror);
    return normal_quantile((0.5 * double(first_plus_last) + 1 - 0.375) / (double(size_) + 0.25));
  }

  const double* table(Table& cached, Index step, const Poll& poll) const {
    if (!cached) {
      const Index last = 2 * (size_ - 1) / step;
      const auto made = std::make_shared<Buffer<double>>();
      double* scores = made->reserve(last + 1);
      in_pieces(last / 2 + 1, poll, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) scores[last - i] = -(scores[i] = score(i * step));
      });
      cached = made;
    }
    return cached->data();
  }

  template <class Score>
  void scatter(const std::uint32_t* index, Index i, Index end, double* out, Score score_at) const {
    for (constexpr Index ahead = 32; size_ > 1 << 15 && i + ahead < end; ++i) {  // beyond the cache
      MIXWELL_PREFETCH_TO_WRITE(out + index[i + ahead]);
      out[index[i]] = score_at(i);
    }
    MIXWELL_UNROLL(4)
    for (; i < end; ++i) out[index[i]] = score_at(i);
  }

  /// For few groups of ties: nearly all values are distinct, or there are few distinct values.
  void write_few_ties(const Order& order, double* out, Index repeats, const Poll& poll) {
    const auto [values, index, n] = order;
    const double* scores = table(whole_, 2, poll);
    const auto equal = [](auto a, auto b) { return a == b; };
    const auto differ = [](auto a, auto b) { return a != b; };
    for (Index done = 0; done < n;) {
      const Index tie = repeats > 0 ? find_adjacent(values, done + 1, n, equal) : n;
      const Index first = tie < n ? tie - 1 : n;
      in_pieces(first - done, poll, [=, this, from = order.index](Index begin, Index end) {
        scatter(from, done + begin, done + end, out, [=](Index i) { return scores[i]; });
      });
      if (first == n) break;
      const Index end = find_adjacent(values, tie, n, differ);
      const double tied = score(first + end - 1);
      for (Index i = first; i < end; ++i) out[index[i]] = tied;
      if (done >> 18 != end >> 18) poll();
      repeats -= end - tie;
      done = end;
    }
  }

  /// Without branches, since the lengths of the groups cannot be predicted.
  void write_many_ties(const Order& order, double* out, const Poll& poll) {
    const Index n = order.size;
    const double* scores = table(halves_, 1, poll);
    std::uint32_t* group = bounds_.reserve(2 * n + 1);
    std::uint32_t* start = group + n;
    std::uint32_t count = group[0] = start[0] = 0;
    in_pieces(n - 1, poll, [=, &count, x = order.values](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) group[i + 1] = x[i] != x[i + 1];
      std::uint32_t g = count;
      for (Index i = begin + 1; i <= end; ++i) {
        start[g + 1] = std::uint32_t(i);  // overwritten until a group does start
        group[i] = g += group[i];
      }
      count = g;
    });
    start[++count] = std::uint32_t(n);
    double* tied = tied_.reserve(count);
    for (Index g = 0; g < count; ++g) tied[g] = scores[start[g] + start[g + 1] - 1];
    in_pieces(n, poll, [=, this, index = order.index](Index begin, Index end) {
      scatter(index, begin, end, out, [=](Index i) { return tied[group[i]]; });
    });
  }

  Index size_ = 0;
  Table whole_, halves_;
  Buffer<std::uint32_t> bounds_;
  Buffer<double> tied_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Moments and autocovariances of a 0/1 series, held as bits.
#pragma once

#include "../order/sort.hpp"
#include "lags.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Offers Geyer's sum what `Lags` offers. With c ones among n draws and mean p = c / n, the centred
/// products at lag k sum to both - p (2 c - head - tail) + (n - k) p^2, where `both` counts pairs
/// of ones k apart, and `head` and `tail` the ones among the first and the last k draws. All counts
/// are exact.
class IndicatorLags {
 public:
  /// Lent by the owner, for an indicator so slow that it is transformed as doubles.
  struct Dense {
    Buffer<double>* values;
    Series* series;
    Lags* lags;
  };

  /// The indicator of the draws at sorted positions [begin, end). It may store the complement,
  /// which has the same variances and autocovariances.
  IndicatorLags& assign(const Order& order, Index begin, Index end, Segments segments, Dense dense,
                        const Poll& poll) {
    dense_ = dense;
    poll_ = poll;
    values_.clear();
    both_.clear();
    expanded_ = false, sparse_ = true;
    flat_.assign(order.size / 64 + 2, 0);
    const auto set = [&](Index from, Index to) {
      in_pieces(to - from, poll, [&](Index a, Index b) {
        for (Index i = from + a; i < from + b; ++i)
          flat_[order.index[i] / 64] |= Word(1) << order.index[i] % 64;
      });
    };
    if (2 * (end - begin) <= order.size)
      set(begin, end);
    else
      set(0, begin), set(end, order.size);
    cut(segments);
    return *this;
  }

  const ChainMoments& moments() const { return moments_; }
  double single(Index lag) const { return expanded_ ? dense_.lags->single(lag) : values_[lag]; }

  /// The sum of the autocovariances at `lag` and the next. Ask for each even lag in turn.
  double pair(Index lag, Index expected) {
    while (!expanded_ && std::ssize(values_) <= lag + 1) extend(std::max(expected, lag + 2));
    return expanded_ ? dense_.lags->pair(lag, expected) : values_[lag] + values_[lag + 1];
  }

 private:
  using Word = std::uint64_t;

  // What a transform costs, for each draw: in lags by popcount, and in pairs of edges.
  static constexpr Index break_even = 400, edge_pairs_per_draw = 12;
  static constexpr Index first_by_edges = 24;

  void extend(Index expected) {
    const Index n = moments_.n, lag = std::ssize(values_);
    if (lag >= std::ssize(both_) && lag >= first_by_edges) {
      const Index reach = std::min(n, std::max(3 * expected / 2, 4 * lag));
      if (!(sparse_ = sparse_ && count_by_edges(reach)) &&
          transform_is_cheaper(n, lag, std::min(expected, n), break_even))
        return expand(std::min(n, 2 * std::max(expected, 2 * lag)));
    }
    const Index both = lag < std::ssize(both_) ? both_[lag] : count_by_words(lag);
    for (Index j = 0; j < moments_.m() && lag > 0; ++j)
      ends_ += moments_.means[j] * double(bit(segment(j), lag - 1) + bit(segment(j), n - lag));
    // Summed over the segments, 2 p c is 2 n p^2.
    const double products = double(both) + ends_ - double(n + lag) * squared_means_;
    values_.push_back(products / double(n * moments_.m()));
  }

  Index count_by_words(Index lag) const {
    if (moments_.n * moments_.m() > 1 << 22) poll_();
    const Index words = ceil_div(moments_.n - lag, 64);
    Index both = 0;
    for (Index j = 0; j < moments_.m(); ++j) {
      const Word* bits = segment(j);
      for (Index w = 0; w < words; ++w) both += popcount(bits[w] & word_at(bits + w, lag));
    }
    return both;
  }

  /// A slow chain's ones come in few runs. The series' steps, +1 where a run starts and -1 where it
  /// ends, have lagged products that are minus the second differences of `both`. False if there are
  /// so many pairs of edges within `lags` that another way is cheaper.
  bool count_by_edges(Index lags) {
    Index ones = 0, edges = 0;
    Index budget =
        moments_.n * moments_.m() * std::min(lags, break_even) * edge_pairs_per_draw / break_even;
    steps_.assign(lags, 0);
    for (Index j = 0; j < moments_.m(); ++j) {
      edges_.clear();
      for (Index w = 0; w < pitch_; ++w) {
        const Word bits = segment(j)[w], carried = w > 0 ? segment(j)[w - 1] >> 63 : 0;
        ones += popcount(bits);
        for (Word changes = bits ^ (bits << 1 | carried); changes; changes &= changes - 1)
          edges_.push_back(64 * w + std::countr_zero(changes));
      }
      edges += std::ssize(edges_);
      edges_.push_back(PTRDIFF_MAX);
      for (const Index *from = edges_.data(), *to; *from != PTRDIFF_MAX; ++from) {
        Index sign = 1;
        for (to = from + 1; *to - *from < lags; ++to) steps_[*to - *from] += sign = -sign;
        const Index before = std::exchange(budget, budget - (to - from) - 8);
        if (budget < 0) return false;
        if (before >> 22 != budget >> 22) poll_();
      }
    }
    both_ = {ones, ones - edges / 2};
    for (Index k = 1; k + 1 < lags; ++k) both_.push_back(2 * both_[k] - both_[k - 1] - steps_[k]);
    return true;
  }

  /// The 64 bits from position `at`.
  static Word word_at(const Word* bits, std::size_t at) {
    return bits[at / 64] >> at % 64 | (bits[at / 64 + 1] << 1) << (63 - at % 64);
  }
  static int bit(const Word* bits, std::size_t at) { return bits[at / 64] >> at % 64 & 1; }
  const Word* segment(Index j) const { return bits_.data() + j * pitch_; }

  /// Gives each segment its own words, followed by zeros.
  void cut(Segments segments) {
    const Index n = segments.length(), words = ceil_div(n, 64);
    pitch_ = words + 1;
    bits_.assign(segments.count() * pitch_, 0);
    moments_.resize(segments.count(), n);
    ends_ = squared_means_ = 0;
    for (Index j = 0; j < segments.count(); ++j) {
      Word* bits = bits_.data() + j * pitch_;
      for (Index w = 0; w < words; ++w) bits[w] = word_at(flat_.data() + w, segments.start(j));
      bits[words - 1] &= ~Word(0) >> (64 * words - n);
      Index ones = 0;
      for (Index w = 0; w < words; ++w) ones += popcount(bits[w]);
      moments_.means[j] = double(ones) / double(n);
      moments_.variances[j] = double(ones * (n - ones)) / double(n * (n - 1));
      squared_means_ += square(moments_.means[j]);
    }
  }

  void expand(Index lags) {
    const Index n = moments_.n, m = moments_.m();
    double* x = dense_.values->reserve(n * m);
    for (Index j = 0; j < m; ++j) {
      poll_();
      for (Index t = 0; t < n; ++t) x[j * n + t] = bit(segment(j), t);
    }
    dense_.lags->assign(dense_.series->assign(x, {m, n, false}, 1, poll_), poll_).transform(lags);
    expanded_ = true;
  }

  Poll poll_;
  ChainMoments moments_;
  std::vector<Word> flat_, bits_;
  Index pitch_ = 0;
  std::vector<double> values_;
  double ends_ = 0, squared_means_ = 0;  // sums over the segments of p (head + tail) and of p^2
  std::vector<Index> edges_, steps_, both_;
  bool expanded_ = false, sparse_ = true;
  Dense dense_{};
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

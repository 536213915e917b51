// Moments and autocovariances of a 0/1 series, held as bits.
#pragma once

#include "lags.hpp"
#include "sort.hpp"

namespace mixwell::detail {

/// Offers what `Lags` offers. With c ones among n draws and mean p = c / n, the centred products at
/// lag k sum to both - p (2 c - head - tail) + (n - k) p^2, where `both` counts pairs of ones k
/// apart, and `head` and `tail` the ones among the first and the last k draws. All counts are
/// exact.
class IndicatorLags {
 public:
  /// The indicator of the draws at sorted positions [begin, end). It may store the complement,
  /// which has the same variances and autocovariances.
  IndicatorLags& assign(const Order& order, Index begin, Index end, Segments segments,
                        const Poll& poll) {
    poll_ = poll;
    values_.clear();
    expanded_ = false;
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
  Index known() const { return expanded_ ? dense_.known() : std::ssize(values_); }
  double operator[](Index lag) const { return expanded_ ? dense_[lag] : values_[lag]; }

  void extend(Index expected) {
    const Index n = moments_.n, lag = known();
    if (expanded_) return dense_.extend(expected);
    if (transform_is_cheaper(n, lag, std::min(expected, n), break_even))
      return expand(std::min(n, 2 * std::max(expected, 2 * lag)));
    if (n * moments_.m() > 1 << 22) poll_();

    const Index words = ceil_div(n - lag, 64);
    Index both = 0;
    for (Index j = 0; j < moments_.m(); ++j) {
      const Word* bits = segment(j);
      for (Index w = 0; w < words; ++w) both += popcount(bits[w] & word_at(bits + w, lag));
      if (lag > 0) ends_ += moments_.means[j] * double(bit(bits, lag - 1) + bit(bits, n - lag));
    }
    // Summed over the segments, 2 p c is 2 n p^2.
    const double products = double(both) + ends_ - double(n + lag) * squared_means_;
    values_.push_back(products / double(n * moments_.m()));
  }

 private:
  using Word = std::uint64_t;
  static constexpr Index break_even = 400;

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
    double* x = doubles_.reserve(n * m);
    for (Index j = 0; j < m; ++j) {
      poll_();
      for (Index t = 0; t < n; ++t) x[j * n + t] = bit(segment(j), t);
    }
    dense_.assign(series_.assign(x, {m, n, false}, 1, poll_), poll_).transform(lags);
    expanded_ = true;
  }

  Poll poll_;
  ChainMoments moments_;
  std::vector<Word> flat_, bits_;
  Index pitch_ = 0;
  std::vector<double> values_;
  double ends_ = 0, squared_means_ = 0;  // sums over the segments of p (head + tail) and of p^2
  bool expanded_ = false;
  Buffer<double> doubles_;
  Series series_;
  Lags dense_;
};

}  // namespace mixwell::detail

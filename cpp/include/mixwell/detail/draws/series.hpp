// Chains, or their halves, centred on their own means.
#pragma once

#include <cmath>
#include <span>

#include "../support/parallel.hpp"
#include "../support/simd.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// How `chains` consecutive runs of `draws` values are cut: not at all, or each into two halves,
/// which leaves out the middle draw of an odd chain.
struct Segments {
  Index chains, draws;
  bool split;

  Index count() const { return split ? 2 * chains : chains; }
  Index length() const { return split ? draws / 2 : draws; }
  Index chain(Index j) const { return split ? j / 2 : j; }
  Index first_draw(Index j) const { return split && j % 2 ? draws - length() : 0; }
  Index start(Index j) const { return chain(j) * draws + first_draw(j); }
};

// These are not inlined, so that they round alike for every caller.

MIXWELL_NOINLINE inline double mean_of(std::span<const double> x) {
  const double origin = x[0];  // makes the mean of equal values exact
  return origin + sum_over(x.data(), std::ssize(x), [=](auto v, Index) { return v - origin; }) /
                      double(x.size());
}

/// The sample variance; 0 for a single value.
MIXWELL_NOINLINE inline double variance_of(std::span<const double> x) {
  if (x.size() < 2) return 0;
  const double mean = mean_of(x);
  return sum_over(x.data(), std::ssize(x), [=](auto v, Index) { return (v - mean) * (v - mean); }) /
         double(x.size() - 1);
}

/// The mean and sample variance of each of m chains of n draws. The means are measured from
/// `origin`, so that a large offset costs their differences no digits.
struct ChainMoments {
  Index n = 0;
  double origin = 0;
  std::vector<double> means, variances;

  Index m() const { return std::ssize(means); }
  double within() const { return mean_of(variances); }   ///< W
  double between() const { return variance_of(means); }  ///< B / n
  double grand_mean() const { return origin + mean_of(means); }
  /// var+, the estimate of the target's variance (Vehtari et al. 2021, equation 3.3).
  double marginal() const { return double(n - 1) / double(n) * within() + between(); }

  void resize(Index chains, Index draws) {
    n = draws;
    means.resize(chains);
    variances.resize(chains);
  }
};

/// A power of two that brings the range near 1. Scaling by it is exact, and keeps fourth powers
/// from overflowing or vanishing.
inline double unit_scale(Range range) {
  int exponent;
  std::frexp(std::max(std::abs(range.low), std::abs(range.high)), &exponent);
  return std::ldexp(1.0, -std::clamp(exponent, -1020, 1020));
}

/// Centred segments, each aligned and followed by zeros that the lag kernel may read.
class Series {
 public:
  /// Takes the segments of `x`, multiplied by `scale`.
  const Series& assign(const double* x, Segments segments, double scale, const Poll& poll) {
    const Index n = segments.length();
    pitch_ = round_up(n, lanes) + 2 * lanes;
    moments_.resize(segments.count(), n);
    moments_.origin = x[0] * scale;
    double* out = data_.reserve(segments.count() * pitch_);
    for (Index j = 0; j < segments.count(); ++j, out += pitch_) {
      if (j > 0 && (j * n) >> 18 != ((j - 1) * n) >> 18) poll();
      const double* in = x + segments.start(j);
      const double first = in[0] * scale;
      const double offset =
          sum_over(in, n, [=](auto v, Index) { return v * scale - first; }) / double(n);
      for (Index k = 1; k <= 3; ++k) store(out + std::max<Index>(0, pitch_ - k * lanes), Vec{});
      const double squares = sum_over(in, n, [=](auto v, Index i) {
        const auto centred = (v * scale - first) - offset;
        store(out + i, centred);
        return centred * centred;
      });
      moments_.means[j] = (first - moments_.origin) + offset;
      moments_.variances[j] = n > 1 ? squares / double(n - 1) : 0;
    }
    return *this;
  }

  const ChainMoments& moments() const { return moments_; }
  Index count() const { return moments_.m(); }
  Index length() const { return moments_.n; }
  const double* segment(Index j) const { return data_.data() + j * pitch_; }

 private:
  ChainMoments moments_;
  Buffer<double> data_;
  Index pitch_ = 0;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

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
  double marginal() const { return marginal(within()); }
  double marginal(double w) const { return double(n - 1) / double(n) * w + between(); }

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

/// Centred segments, each aligned and followed by zeros that the lag kernel may read. Short halves
/// of chains are `interleaved` instead, one in each lane, since each would not fill the vectors.
class Series {
 public:
  /// Takes the segments of `x`, multiplied by `scale`.
  const Series& assign(const double* x, Segments segments, double scale, const Poll& poll) {
    return assign_mapped(x, segments, poll, [scale](auto v) { return v * scale; });
  }

  /// Takes the segments of `map(x)`. `map` is generic, as the terms of `sum_over` are.
  template <class Map>
  const Series& assign_mapped(const double* x, Segments segments, const Poll& poll, Map map) {
    constexpr Index longest_interleaved = 32;
    const Index n = segments.length();
    moments_.resize(segments.count(), n);
    moments_.origin = map(x[0]);
    interleaved_ = segments.split && n <= longest_interleaved;
    pitch_ = interleaved_ ? (n + 1) * lanes : round_up(n, lanes) + 2 * lanes;
    data_.reserve(rows() * pitch_);
    share_pieces(rows(), pitch_, poll, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row)
        interleaved_ ? centre_lanes(x, segments, row, map) : centre(x, segments, row, map);
    });
    return *this;
  }

  const ChainMoments& moments() const { return moments_; }
  Index count() const { return moments_.m(); }
  Index length() const { return moments_.n; }
  bool interleaved() const { return interleaved_; }
  /// How many segments there are, or groups of interleaved ones.
  Index rows() const { return interleaved_ ? ceil_div(count(), lanes) : count(); }
  const double* segment(Index row) const { return data_.data() + row * pitch_; }

 private:
  template <class Map>
  void centre(const double* x, Segments segments, Index j, Map map) {
    const Index n = length();
    const double* in = x + segments.start(j);
    double* out = data_.data() + j * pitch_;
    const double first = map(in[0]);
    for (Index k = 1; k <= 3; ++k) store(out + std::max<Index>(0, pitch_ - k * lanes), Vec{});
    const double offset =
        sum_over(in, n, [=](auto v, Index) { return map(v) - first; }) / double(n);
    const double squares = sum_over(in, n, [=](auto v, Index i) {
      const auto centred = (map(v) - first) - offset;
      store(out + i, centred);
      return centred * centred;
    });
    moments_.means[j] = (first - moments_.origin) + offset;
    moments_.variances[j] = n > 1 ? squares / double(n - 1) : 0;
  }

  template <class Map>
  void centre_lanes(const double* x, Segments segments, Index group, Map map) {
    const Index n = length();
    const Index used = std::min(lanes, count() - group * lanes);
    std::uint32_t starts[lanes];
    Vec in_use{};
    for (Index k = 0; k < lanes; ++k) {
      starts[k] = std::uint32_t(segments.start(group * lanes + std::min(k, used - 1)));
      in_use[k] = k < used;
    }
    double* out = data_.data() + group * pitch_;
    const Vec first = map(load_at(x, starts));
    Vec offset{};
    for (Index t = 0; t < n; ++t) {
      const Vec shifted = map(load_at(x + t, starts)) - first;
      store(out + t * lanes, shifted);
      offset += shifted;
    }
    offset = offset / double(n);
    Vec squares{};
    for (Index t = 0; t < n; ++t) {
      const Vec centred = (load(out + t * lanes) - offset) * in_use;
      store(out + t * lanes, centred);
      squares += centred * centred;
    }
    store(out + n * lanes, Vec{});
    const Vec means = (first - moments_.origin) + offset;
    const Vec variances = squares / double(std::max<Index>(n - 1, 1));
    for (Index k = 0; k < used; ++k) {
      moments_.means[group * lanes + k] = means[k];
      moments_.variances[group * lanes + k] = variances[k];
    }
  }

  ChainMoments moments_;
  Buffer<double> data_;
  Index pitch_ = 0;
  bool interleaved_ = false;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

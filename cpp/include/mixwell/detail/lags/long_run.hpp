// How far a chain's mean strays by chance, judged from within the chains alone.
//
// Each chain is projected on orthonormal slow waves: a constant, a line, and cosines. Were the
// chain stationary, the coefficients would be nearly independent normals that share the long-run
// variance (the spectral density at zero). So the cosines estimate it, with known degrees of
// freedom, and neither a shift between chains nor a trend inflates it, as both do the ESS.
#pragma once

#include <array>
#include <numbers>
#include <utility>

#include "../draws/series.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Index most_batches = 64, most_waves = 48, first_cosine = 2;
using Coefficients = std::array<double, most_waves>;

/// The waves of a chain of given length. They are constant within batches, which makes them cheap.
class WaveBasis {
 public:
  explicit WaveBasis(Index draws)
      : draws_(draws),
        batches_(std::min(draws, most_batches)),
        waves_(3 * batches_ / 4),
        weights_(batches_) {
    for (Index j = 0; j <= batches_; ++j) edges_[j] = j * draws / batches_;
    const auto dot = [&](Index a, Index b) {
      double total = 0;
      for (Index j = 0; j < batches_; ++j)
        total += weights_[j][a] * weights_[j][b] * double(edges_[j + 1] - edges_[j]);
      return total;
    };
    for (Index k = 0; k < waves_; ++k) {
      cosines_[k] = std::cos(std::numbers::pi * double(k) / double(batches_));
      for (Index j = 0; j < batches_; ++j) {
        const double time = double(edges_[j] + edges_[j + 1]) / double(2 * draws);
        weights_[j][k] = k == 1 ? time : std::cos(std::numbers::pi * double(k) * time);
      }
      for (Index earlier = 0; earlier < k; ++earlier) {
        const double overlap = dot(k, earlier);
        for (Coefficients& row : weights_) row[k] -= overlap * row[earlier];
      }
      const double norm = std::sqrt(dot(k, k));
      for (Coefficients& row : weights_) row[k] /= norm;
    }
  }

  Index draws() const { return draws_; }
  Index cosines() const { return waves_ - first_cosine; }

  Coefficients project(const double* x) const {
    double sums[most_batches];
    for (Index j = 0; j < batches_; ++j) sums[j] = sum(x + edges_[j], edges_[j + 1] - edges_[j]);
    Coefficients out;
    constexpr Index held = 12;
    for (Index first = 0; first < most_waves; first += held * lanes) {
      Vec totals[held] = {};
      for (Index j = 0; j < batches_; ++j) MIXWELL_UNROLL(12)
      for (Index k = 0; k < held; ++k) totals[k] += load(&weights_[j][first + k * lanes]) * sums[j];
      for (Index k = 0; k < held; ++k) store(&out[first + k * lanes], totals[k]);
    }
    return out;
  }

  /// By how much the long-run variance of an AR(1) chain exceeds each coefficient's variance.
  Coefficients corrections(double tau) const {
    const double batch = double(draws_) / double(batches_);
    const double a = std::pow((tau - 1) / (tau + 1), batch);
    const double loss = (tau * tau - 1) / 2 * (1 - a) / (batch * tau);
    Coefficients out;
    for (Index k = 0; k < most_waves; ++k)
      out[k] =
          1 / (1 - loss * (1 - (1 - a) * (cosines_[k] - a) / (1 - 2 * a * cosines_[k] + a * a)));
    return out;
  }

  /// How many cosines are slow enough that their correction stays under 1.5.
  Index band(double tau) const {
    return std::min(cosines(),
                    std::max<Index>(4, Index(0.45 * double(draws_) / std::max(tau, 0.5))));
  }

 private:
  Index draws_, batches_, waves_;
  Index edges_[most_batches + 1];
  Coefficients cosines_{};
  std::vector<Coefficients> weights_;  // [batch][wave]
};

struct LongRun {
  std::vector<Coefficients> chains;  ///< Coefficient 0 is sqrt(n) times the mean, 1 the trend.
  std::vector<double> squares;       ///< Of each chain's deviations from its mean.
  double within = 0;                 ///< The variance of a draw within a chain.
  double variance = 0, df = 0;       ///< 0 if no chain moves.
  Index band = 0;                    ///< The number of cosines behind `variance`.
  /// Each chain's long-run variance: the common one, unless its own is clearly higher. That keeps
  /// one long excursion, which healthy chains make now and then, from counting as a shift.
  std::vector<double> own;
  double tau = 0;  ///< The autocorrelation time, from the widest band that it allows.

  /// Of `count` chains of `basis.draws()` values, `pitch` apart, which are of moderate size.
  LongRun(const WaveBasis& basis, const double* x, Index count, Index pitch) : own(count) {
    const double n = double(basis.draws()), m = double(count);
    Coefficients power{};
    chains.reserve(count), squares.reserve(count);
    for (Index c = 0; c < count; ++c, x += pitch) {
      const Coefficients& waves = chains.emplace_back(basis.project(x));
      for (Index k = 0; k < most_waves; ++k) power[k] += square(waves[k]) / m;
      const double mean = waves[0] / std::sqrt(n);
      squares.push_back(
          sum_over(x, basis.draws(), [=](auto v, Index) { return (v - mean) * (v - mean); }));
    }
    const double mean_squares = mean_of(squares);
    if (!(mean_squares > 1e-20 * n)) return;

    Coefficients correction;
    const auto mean_power = [&](Index from, Index to) {
      double total = 0;
      for (Index k = first_cosine + from; k < first_cosine + to; ++k)
        total += power[k] * correction[k];
      return total / double(to - from);
    };
    tau = 1;
    for (double previous = 0; tau > 1.05 * previous;) {
      correction = basis.corrections(tau);
      variance = mean_power(0, band = basis.band(tau));
      within = (mean_squares + variance) / n;  // with what centring took out
      previous = std::exchange(tau, variance / within);
    }
    // A weak slow component shows as a spectrum that still rises towards zero: then narrow the
    // band.
    for (Index wide = band, narrow = band / 2; double(narrow) * m >= 12 && narrow > 1;
         narrow /= 2) {
      const double noise = std::sqrt(2 / m * (1 / double(narrow) + 1 / double(wide - narrow)));
      if (mean_power(0, narrow) > mean_power(narrow, wide) * std::exp(2 * noise))
        variance = mean_power(0, band = narrow);
    }
    variance = std::max(variance, 1e-6 * within);
    // The corrections rest on the estimate itself, which costs degrees of freedom.
    df = m * double(band) / square(correction[first_cosine + band / 2]);

    for (Index c = 0; c < count; ++c) {
      for (Index k = 0; k < most_waves; ++k) power[k] = square(chains[c][k]);
      own[c] = std::max(variance, mean_power(0, band) / (1 + std::sqrt(2 / double(band))));
    }
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// The normal, beta, t, F and chi-squared distributions.
//
// The normal quantile is Eigen's. Eigen's incomplete beta function loses digits as the shapes grow,
// and it has no inverse, so the other distributions rest on the one here.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base.hpp"
#include "eigen.hpp"

namespace mixwell::detail {

inline double normal_quantile(double p) { return Eigen::numext::ndtri(p); }

/// P(|Z| > |z|).
inline double normal_two_sided(double z) { return std::erfc(std::abs(z) / std::numbers::sqrt2); }

/// log Gamma(a) minus Stirling's approximation (a - 1/2) log a - a + log(2 pi) / 2.
inline double stirling_error(double a) {
  if (a < 16)
    return std::log(std::tgamma(a)) - (a - 0.5) * std::log(a) + a -
           0.5 * std::log(2 * std::numbers::pi);
  const double r = 1 / (a * a);
  return (1. / 12 - r * (1. / 360 - r * (1. / 1260 - r * (1. / 1680 - r / 1188)))) / a;
}

/// Unlike std::lgamma, this writes no global variable.
inline double log_gamma(double a) {
  return (a - 0.5) * std::log(a) - a + 0.5 * std::log(2 * std::numbers::pi) + stirling_error(a);
}

/// The distribution of log(X / (1 - X)) for X ~ Beta(a, b). On this scale both X and 1 - X keep
/// their digits, and the density is log-concave.
class BetaLogOdds {
 public:
  BetaLogOdds(double a, double b)
      : a_(a),
        b_(b),
        log_peak_(0.5 * std::log(a / (a + b) * b / (2 * std::numbers::pi)) + stirling_error(a + b) -
                  stirling_error(a) - stirling_error(b)) {}

  double log_cdf(double u) const {
    const double x = 1 / (1 + std::exp(-u)), y = 1 / (1 + std::exp(u));
    if (x * (b_ + 1) < y * (a_ + 1)) return log_density(u) - std::log(fraction(a_, b_, x, y));
    return std::log1p(-std::exp(log_density(u)) / fraction(b_, a_, y, x));
  }

  /// Newton's method on the log of the smaller tail, which is concave, so that it converges.
  double quantile(double p) const {
    if (p > 0.5) return -BetaLogOdds(b_, a_).quantile(1 - p);
    double u = std::log(a_ / b_) + normal_quantile(p) * std::sqrt(1 / a_ + 1 / b_);
    for (int i = 0; i < 200; ++i) {
      u = std::clamp(u, -700.0, 700.0);
      const double below = log_cdf(u);
      const double step = (below - std::log(p)) * std::exp(below - log_density(u));
      u -= step;
      if (!(std::abs(step) > 1e-13)) break;
    }
    return u;
  }

 private:
  /// log(x^a y^b / B(a, b)), as a departure from its peak, so that no large terms cancel.
  double log_density(double u) const {
    const double x = 1 / (1 + std::exp(-u)), y = 1 / (1 + std::exp(u));
    const double excess = b_ * x - a_ * y;
    const auto loss = [](double e, double one_plus_e) {
      if (std::abs(e) < 1e-3) return e * e * (1. / 2 - e * (1. / 3 - e * (1. / 4 - e / 5)));
      return e - (e > -0.5 ? std::log1p(e) : std::log(one_plus_e));
    };
    return log_peak_ - a_ * loss(excess / a_, x * (a_ + b_) / a_) -
           b_ * loss(-excess / b_, y * (a_ + b_) / b_);
  }

  /// The continued fraction of DiDonato and Morris (1992): I_x(a, b) = density / fraction.
  static double fraction(double a, double b, double x, double y) {
    const double lambda = a * y - b * x + 1;
    double value = a * lambda / (a + 1), c = value, d = 0;
    for (double k = 1; k < 1e6; ++k) {
      const double s = a + 2 * k - 1, w = k * (b - k) * x / s;
      const double numerator = (a + k - 1) * (a + b + k - 1) * w * x / s;
      const double denominator = k + w + (a + k) * (lambda + k * (1 + y)) / (s + 2);
      d = 1 / (denominator + numerator * d);
      c = denominator + numerator / c;
      value *= c * d;
      if (!(std::abs(c * d - 1) > 1e-15)) break;
    }
    return value;
  }

  double a_, b_, log_peak_;
};

inline double beta_quantile(double p, double a, double b) {
  return 1 / (1 + std::exp(-BetaLogOdds(a, b).quantile(p)));
}

/// Degrees of freedom beyond this are infinite to double precision.
inline constexpr double largest_df = 1e18;

inline double f_quantile(double p, double df1, double df2) {
  df2 = std::min(df2, largest_df);
  return std::exp(BetaLogOdds(df1 / 2, df2 / 2).quantile(p)) * df2 / df1;
}

/// log P(F > f), which does not underflow.
inline double f_log_tail(double f, double df1, double df2) {
  if (!(f > 0)) return 0;
  df2 = std::min(df2, largest_df);
  return BetaLogOdds(df2 / 2, df1 / 2).log_cdf(std::clamp(std::log(df2 / (df1 * f)), -700., 700.));
}

/// The t with P(|T| <= t) = confidence.
inline double t_critical(double confidence, double df) {
  return std::sqrt(f_quantile(confidence, 1, df));
}

inline double chi_squared_quantile(double p, double df) { return df * f_quantile(p, df, infinity); }

}  // namespace mixwell::detail

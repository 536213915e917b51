// The normal, beta, t, F and chi-squared distributions.
//
// Eigen's special functions are not used. Not every copy of Eigen has them, and its incomplete beta
// function loses digits as the shapes grow and has no inverse.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "base.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The three rational approximations of Wichura (1988), good to 16 digits.
inline double normal_quantile(double p) {
  using Polynomial = std::array<double, 8>;
  static constexpr Polynomial centre[] = {
      {3.387132872796366608, 133.14166789178437745, 1971.5909503065514427, 13731.693765509461125,
       45921.953931549871457, 67265.770927008700853, 33430.575583588128105, 2509.0809287301226727},
      {1, 42.313330701600911252, 687.1870074920579083, 5394.1960214247511077, 21213.794301586595867,
       39307.89580009271061, 28729.085735721942674, 5226.495278852854561}};
  static constexpr Polynomial tail[] = {
      {1.42343711074968357734, 4.6303378461565452959, 5.7694972214606914055, 3.64784832476320460504,
       1.27045825245236838258, .24178072517745061177, .0227238449892691845833,
       7.7454501427834140764e-4},
      {1, 2.05319162663775882187, 1.6763848301838038494, .68976733498510000455,
       .14810397642748007459, .0151986665636164571966, 5.475938084995344946e-4,
       1.05075007164441684324e-9}};
  static constexpr Polynomial far_tail[] = {
      {6.6579046435011037772, 5.4637849111641143699, 1.7848265399172913358, .29656057182850489123,
       .026532189526576123093, .0012426609473880784386, 2.71155556874348757815e-5,
       2.01033439929228813265e-7},
      {1, .59983220655588793769, .13692988092273580531, .0148753612908506148525,
       7.868691311456132591e-4, 1.8463183175100546818e-5, 1.4215117583164458887e-7,
       2.04426310338993978564e-15}};
  const auto ratio = [](const Polynomial* of, double r) {
    double above = 0, below = 0;
    for (int k = 7; k >= 0; --k) {
      above = above * r + of[0][k];
      below = below * r + of[1][k];
    }
    return above / below;
  };
  const double q = p - 0.5;
  if (std::abs(q) <= 0.425) return q * ratio(centre, 0.180625 - q * q);
  const double r = std::sqrt(-std::log(std::min(p, 1 - p)));
  return std::copysign(std::isinf(r) ? r
                       : r <= 5      ? ratio(tail, r - 1.6)
                                     : ratio(far_tail, r - 5),
                       q);
}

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

}  // namespace mixwell::inline MIXWELL_TARGET::detail

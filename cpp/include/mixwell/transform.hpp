// Scales on which a quantity is closer to normal.
#pragma once

#include "detail/support/prologue.hpp"

#include <cmath>

namespace mixwell::inline MIXWELL_TARGET {

enum class Transform {
  identity,
  log,       ///< For positive values.
  logit,     ///< For values between 0 and 1.
  fisher_z,  ///< For correlations.
};

namespace detail {

/// Not finite outside the transform's domain.
inline double forward(Transform transform, double x) {
  switch (transform) {
    case Transform::log: return std::log(x);
    case Transform::logit: return std::log(x) - std::log1p(-x);
    case Transform::fisher_z: return std::atanh(x);
    default: return x;
  }
}

inline double backward(Transform transform, double y) {
  switch (transform) {
    case Transform::log: return std::exp(y);
    case Transform::logit: return 1 / (1 + std::exp(-y));
    case Transform::fisher_z: return std::tanh(y);
    default: return y;
  }
}

}  // namespace detail
}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

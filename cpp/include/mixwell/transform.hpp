// Scales on which a quantity is closer to normal.
#pragma once

#include "detail/support/prologue.hpp"

#include <cmath>

#include "types.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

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

}  // namespace mixwell::inline MIXWELL_TARGET::detail

#include "detail/support/epilogue.hpp"

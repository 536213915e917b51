// Seeded draws for the tests, and a comparison.
#pragma once

#include <catch2/catch.hpp>
#include <cmath>
#include <random>
#include <vector>

inline bool agree(double a, double b, double tolerance = 1e-10) {
  return std::abs(a - b) <= tolerance;
}

/// `size` values, each correlated by `rho` with the one `stride` before it.
inline std::vector<double> ar1(unsigned seed, std::size_t size, double rho = 0.5,
                               std::size_t stride = 1) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  std::vector<double> x(size);
  for (std::size_t i = 0; i < size; ++i)
    x[i] = i < stride ? normal(random)
                      : rho * x[i - stride] + std::sqrt(1 - rho * rho) * normal(random);
  return x;
}

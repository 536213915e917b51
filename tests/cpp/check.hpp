// Named tests and checks, and seeded draws for them.
#pragma once

#include <cmath>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

inline std::vector<std::pair<const char*, void (*)()>> all_tests;

#define TEST(name)                                                      \
  static void name();                                                   \
  static const auto name##_added = all_tests.emplace_back(#name, name); \
  static void name()

#define CHECK(...) \
  if (!(__VA_ARGS__)) throw std::runtime_error(std::to_string(__LINE__).append(": " #__VA_ARGS__))

template <class Action>
bool refuses(Action action) {
  try {
    action();
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

inline bool close(double a, double b, double tolerance = 1e-10) {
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

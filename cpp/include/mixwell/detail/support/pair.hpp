// Two lanes in standard C++, with the operators that GNU vectors have.
#pragma once

#include "base.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

template <class T>
struct Pair {
  using Mask = Pair<std::int64_t>;

  T lane[2];

  Pair() = default;
  Pair(T first, T second) : lane{first, second} {}
  Pair(T both) : lane{both, both} {}

  T& operator[](Index k) { return lane[k]; }
  T operator[](Index k) const { return lane[k]; }

  friend Pair operator+(Pair a, Pair b) { return {a[0] + b[0], a[1] + b[1]}; }
  friend Pair operator-(Pair a, Pair b) { return {a[0] - b[0], a[1] - b[1]}; }
  friend Pair operator*(Pair a, Pair b) { return {a[0] * b[0], a[1] * b[1]}; }
  friend Pair operator/(Pair a, Pair b) { return {a[0] / b[0], a[1] / b[1]}; }
  friend Pair operator&(Pair a, Pair b) { return {a[0] & b[0], a[1] & b[1]}; }
  friend Pair operator|(Pair a, Pair b) { return {a[0] | b[0], a[1] | b[1]}; }
  friend Pair operator<<(Pair a, Index bits) { return {a[0] << bits, a[1] << bits}; }
  friend Pair operator-(Pair a) { return {-a[0], -a[1]}; }

  Pair& operator+=(Pair other) { return *this = *this + other; }
  Pair& operator-=(Pair other) { return *this = *this - other; }
  Pair& operator*=(Pair other) { return *this = *this * other; }

  // A comparison sets all the bits of a lane, or none.
  friend Mask operator==(Pair a, Pair b) { return -Mask(a[0] == b[0], a[1] == b[1]); }
  friend Mask operator!=(Pair a, Pair b) { return -Mask(a[0] != b[0], a[1] != b[1]); }
  friend Mask operator<(Pair a, Pair b) { return -Mask(a[0] < b[0], a[1] < b[1]); }
  friend Mask operator<=(Pair a, Pair b) { return -Mask(a[0] <= b[0], a[1] <= b[1]); }
  friend Mask operator>(Pair a, Pair b) { return -Mask(a[0] > b[0], a[1] > b[1]); }
  friend Mask operator>=(Pair a, Pair b) { return -Mask(a[0] >= b[0], a[1] >= b[1]); }
};

inline Pair<double> lesser(Pair<double> a, Pair<double> b) {
  return {a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1]};
}

inline Pair<double> greater(Pair<double> a, Pair<double> b) {
  return {a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

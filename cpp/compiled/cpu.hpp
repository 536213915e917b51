// Which of the compiled cores this CPU can run.
#pragma once

namespace mixwell_compiled {

/// The core for x86-64-v3 is built only by GCC and Clang, whose test includes the system's support.
inline bool cpu_has_v3() {
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
         __builtin_cpu_supports("popcnt");
#else
  return false;
#endif
}

}  // namespace mixwell_compiled

// Why a parameter's statistics are NaN, infinite or limited.
#pragma once

#include "detail/support/prologue.hpp"

#include <array>
#include <cstdint>
#include <string_view>

namespace mixwell::inline MIXWELL_DATA {

/// A bitwise OR of the values in `mixwell::flag`.
using Flags = std::uint8_t;

namespace flag {
inline constexpr Flags non_finite = 1;  ///< A draw is NaN or infinite.
inline constexpr Flags constant = 2;    ///< All draws are equal.
inline constexpr Flags stuck = 4;       ///< Chains differ, and none of them moves.
inline constexpr Flags too_short = 8;   ///< Too few draws for some statistic.
inline constexpr Flags capped = 16;     ///< An ESS was limited to S log10(S).
inline constexpr Flags ties = 32;       ///< Ties leave some statistic nothing to measure.
}  // namespace flag

/// `flag_names[i]` names the flag `1 << i`.
inline constexpr std::array<std::string_view, 6> flag_names{"non-finite", "constant", "stuck",
                                                            "too short",  "capped",   "ties"};

}  // namespace mixwell::inline MIXWELL_DATA

#include "detail/support/epilogue.hpp"

// Stretches of draws that repeat earlier ones exactly, in the same chain or in another.
#pragma once

#include "../../parameter/parameter.hpp"
#include "../constants.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Positions count one chain after another.
struct Copy {
  Index original, copy, draws;
};

/// It compares the values that a chain moves to, so rejections in between do not matter.
inline std::vector<Copy> exact_copies(Parameter& x) {
  const Index n = x.draws();
  const double* values = x.values();
  // Unless values come back after a move, nothing is copied. That settles most parameters.
  const Index distinct = x.size() - x.repeats();
  const Index move_count = x.size() - count_repeats(values, x.size());
  if (move_count - distinct < tuned::shortest_copy || distinct < tuned::fewest_copied_values)
    return {};
  const Index shortest =
      4 * distinct > move_count ? tuned::shortest_copy : tuned::shortest_copy_of_ties;

  std::vector<std::uint32_t> moves;
  for (Index i = 0; i < x.size(); ++i)
    if (i == 0 || values[i] != values[i - 1]) moves.push_back(std::uint32_t(i));
  const Index count = std::ssize(moves);
  constexpr Index hashed = 8;  // moves in a key, which ties then rarely share
  const int bits = std::bit_width(std::size_t(count));
  std::vector<std::int32_t> seen(std::size_t(1) << bits, -1);
  const auto slot = [&](Index k) {
    std::uint64_t hash = 0;
    for (Index j = k; j < k + hashed; ++j)
      hash = (std::rotl(hash, 29) ^ std::bit_cast<std::uint64_t>(values[moves[j]])) *
             0x9e3779b97f4a7c15;
    return hash >> (64 - bits);
  };

  std::vector<Copy> copies;
  for (Index k = 0; k + hashed <= count; ++k) {
    if (k % (1 << 18) == 0) x.poll()();
    const Index earlier = std::exchange(seen[slot(k)], std::int32_t(k));
    // A swap between tempered chains may go back and forth between a few values.
    if (earlier < 0 || k - earlier < hashed || values[moves[earlier]] != values[moves[k]]) continue;
    const auto matches = [&](Index offset) {
      const Index a = earlier + offset, b = k + offset;
      return a >= 0 && b < count && values[moves[a]] == values[moves[b]] &&
             moves[a] / n == moves[earlier] / n && moves[b] / n == moves[k] / n;
    };
    Index before = 0, after = 1;
    while (matches(-before - 1)) ++before;
    while (matches(after)) ++after;
    if (before + after < shortest) continue;
    const Index start = moves[k - before];
    copies.push_back({moves[earlier - before], start, moves[k + after - 1] - start + 1});
    k += after - 1;
  }
  return copies;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

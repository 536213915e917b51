// Covers chains of any lengths with rectangles, which are what the checks take.
#pragma once

#include "../../draws_view.hpp"
#include "constants.hpp"
#include "symptom.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// `draws` draws of each of `chains`, from its entry in `starts`.
struct Pass {
  std::vector<Index> chains, starts;
  Index draws;
  /// Whether it sets unfinished chains beside the others, which were judged without them.
  bool of_unfinished = false;

  bool from_the_start() const {
    return std::all_of(starts.begin(), starts.end(), [](Index start) { return start == 0; });
  }
};

/// The shortest length that is not far shorter than the usual one. Chains that reach it are judged.
inline Index judged_length(std::vector<Index> lengths) {
  std::sort(lengths.begin(), lengths.end());
  const auto first_filled = std::upper_bound(lengths.begin(), lengths.end(), 0);
  if (first_filled == lengths.end()) return 0;
  const double usual = double(first_filled[(lengths.end() - first_filled) / 2]);
  return *std::find_if(first_filled, lengths.end(), [=](Index length) {
    return double(length) >= tuned::unfinished_part * usual;
  });
}

/// The first pass is the first draws of the judged chains. Further windows slide to the end of each
/// of them. Then the unfinished chains, in groups of like length, are set beside the others.
inline std::vector<Pass> passes_over(const std::vector<Index>& lengths) {
  std::vector<Pass> passes;
  const Index judged = judged_length(lengths);
  // Chains of `covered` draws or more have been seen whole.
  for (Index draws = judged, covered = PTRDIFF_MAX; draws > 0;) {
    Pass pass{{}, {}, draws, draws < judged};
    Index longest = 0;
    for (Index c = 0; c < std::ssize(lengths); ++c) {
      if (lengths[c] >= draws) pass.chains.push_back(c);
      if (lengths[c] < covered) longest = std::max(longest, lengths[c]);
    }
    const Index windows = ceil_div(longest, draws);
    for (Index k = 0; k < windows; ++k) {
      pass.starts.clear();
      for (Index c : pass.chains) {
        const Index spare = std::min(lengths[c], longest) - draws;
        pass.starts.push_back(k == 0 ? 0 : spare * k / (windows - 1));
      }
      passes.push_back(pass);
    }

    covered = draws;
    Index next = 0;
    for (Index length : lengths)
      if (length < covered) next = std::max(next, length);
    draws = next;
    for (Index length : lengths)
      if (2 * length >= next) draws = std::min(draws, length);
  }
  return passes;
}

/// Each chain's length without its last draws in which every parameter is NaN.
inline std::vector<Index> lengths_before_padding(const DrawsView& draws,
                                                 std::vector<Index> lengths) {
  const auto is_padding = [&](Index c, Index t) {
    for (Index p = 0; p < draws.parameters(); ++p)
      if (!std::isnan(draws(c, t, p))) return false;
    return true;
  };
  for (Index c = 0; c < draws.chains(); ++c)
    while (lengths[c] > 0 && is_padding(c, lengths[c] - 1)) --lengths[c];
  return lengths;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// Which draws are used when the chains differ in length, or end in NaN. The verdict, the table and
// every front end take that from here.
#pragma once

#include "detail/support/prologue.hpp"

#include <cmath>
#include <numeric>
#include <string>

#include "detail/support/words.hpp"
#include "types.hpp"

namespace mixwell::inline MIXWELL_TARGET {

namespace detail {

namespace tuned {
/// A chain is unfinished if it has under this part of the usual length. The chains of samplers
/// that stop on a clock or on a shared signal differ by far less.
inline constexpr double unfinished_part = 0.5;
/// The shortest chains, up to this share of all draws, have no say in the usual length. Trial runs
/// may outnumber the real ones, while one very long chain must not make the others unfinished.
inline constexpr double trial_share = 0.1;
}  // namespace tuned

/// Each chain's length without its last draws in which every parameter is NaN. Of a run that comes
/// in blocks, it is the greatest of any block.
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

inline std::vector<Index> lengths_of(const DrawsView& draws) {
  std::vector<Index> lengths;
  for (Index c = 0; c < draws.chains(); ++c) lengths.push_back(draws.length(c));
  return lengths;
}

/// The shortest length that is not far shorter than the usual one, which is a median.
inline Index judged_length(std::vector<Index> lengths) {
  std::sort(lengths.begin(), lengths.end());
  const double total = std::accumulate(lengths.begin(), lengths.end(), 0.0);
  if (total == 0) return 0;
  auto first = lengths.begin();
  for (double trials = double(*first); trials < tuned::trial_share * total; trials += *first)
    ++first;
  const double usual = double(first[(lengths.end() - first) / 2]);
  return *std::find_if(lengths.begin(), lengths.end(), [=](Index length) {
    return double(length) >= tuned::unfinished_part * usual;
  });
}

/// A fraction of some draws. The margin keeps 0.29 of 100 from being 28.
inline Index part_of(Index draws, double fraction) {
  return Index(fraction * double(draws) + 1e-9);
}

/// The lengths of a run's chains, once `cut` draws are left out at the start of each.
struct Lengths {
  Index cut;
  std::vector<Index> own;     ///< Without padding.
  std::vector<Index> padded;  ///< With it.
  Index judged;               ///< A chain that is shorter than this is unfinished.

  /// The lengths are those before the cut. A run that is all NaN has no padding.
  Lengths(std::vector<Index> unpadded, std::vector<Index> with_padding, Index cut = 0)
      : cut(cut), own(std::move(unpadded)), padded(std::move(with_padding)) {
    require(!own.empty() && own.size() == padded.size(), "lengths", "be given for every chain",
            own.size());
    if (std::ranges::max(own) == 0) own = padded;
    for (Index c = 0; c < chains(); ++c) {
      starts_.push_back(values_ + std::min(cut, padded[c]));
      values_ += padded[c];
      own[c] = std::max<Index>(own[c] - cut, 0);
      padded[c] = std::max<Index>(padded[c] - cut, 0);
    }
    judged = judged_length(own);
    require(judged > 0, "the number of draws", "be at least 1", judged);
  }

  Index chains() const { return std::ssize(own); }

  // What comes with every draw, such as a sampler's statistic, lies one chain after another, with
  // the padding and the draws before the cut. All of that follows again for each further step.

  Index values_in_a_step() const { return values_; }
  Index position(Index step, Index chain, Index draw) const {
    return step * values_ + starts_[chain] + draw;
  }
  /// Of every draw after the cut that is not padding.
  void for_each_position(Index steps, const std::function<void(Index)>& visit) const {
    for (Index step = 0; step < steps; ++step)
      for (Index c = 0; c < chains(); ++c)
        for (Index t = 0; t < own[c]; ++t) visit(position(step, c, t));
  }
  /// Throws std::invalid_argument unless the values fit the run.
  Index steps_in(const std::vector<double>& values) const {
    require(std::ssize(values) % values_ == 0, "a sampler statistic", "have a value for every draw",
            values.size());
    return std::ssize(values) / values_;
  }

  /// The note counts `dropped` earlier draws into the lengths.
  DrawsInUse in_use(const Namer& name, Index dropped = 0) const {
    DrawsInUse used{{}, judged};
    std::vector<Index> unfinished;
    std::vector<Index> with_padding;
    for (Index c = 0; c < chains(); ++c) {
      (own[c] < judged ? unfinished : used.chains).push_back(c);
      if (own[c] < padded[c]) with_padding.push_back(c);
    }
    const auto named = [&](const auto& some) { return " (" + listed(some, name, 4) + ")"; };
    if (std::ranges::min(own) < std::ranges::max(own)) {
      used.note = "the chains have unequal lengths (";
      constexpr Index most_shown = 16;
      for (Index c = 0; c < std::min(chains(), most_shown); ++c)
        used.note +=
            concat(c > 0 ? ", " : "", dropped + own[c], own[c] || !dropped ? "" : " or fewer");
      if (chains() > most_shown) used.note += concat(" and ", chains() - most_shown, " more");
      used.note += concat("): the first ", dropped + judged, " draws of each are used");
      if (dropped > 0) used.note += concat(", less a burn-in of ", dropped);
    }
    if (!unfinished.empty())
      used.note += ", and what is unfinished is left out" + named(unfinished);
    if (with_padding.empty()) return used;
    if (!used.note.empty()) used.note += "; ";
    used.note += "last draws that are NaN in every parameter are taken as padding";
    used.note += named(with_padding);
    return used;
  }

 private:
  std::vector<Index> starts_;
  Index values_ = 0;
};

}  // namespace detail

/// The draws that `summary` uses, and that the verdict's table is of. Last draws that are NaN in
/// every parameter are padding. A chain of under half the usual length is unfinished, and is left
/// out. Of the others, as many draws are used as the shortest has.
inline DrawsInUse draws_in_use(const DrawsArgument& draws) {
  using namespace detail;
  const std::vector<Index> padded = lengths_of(draws);
  const Lengths lengths(lengths_before_padding(draws, padded), padded);
  return lengths.in_use([](Index c) { return concat("chain ", c); });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

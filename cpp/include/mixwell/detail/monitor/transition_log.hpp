// What a sampler reported of one chain's transitions, in memory that does not grow with it.
#pragma once

#include <array>

#include "../verdict/sampler.hpp"
#include "archive.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

template <class Archive>
void serialise(Tally& tally, Archive& archive) {
  for (double* count : {&tally.divergent, &tally.with_flag, &tally.cut_short, &tally.with_depth,
                        &tally.beyond_guessed_limit, &tally.energies}) {
    Index whole = Index(*count);
    archive.count(whole, 0, largest_count);
    *count = double(whole);
  }
  for (double* sum : {&tally.mean_energy, &tally.squared_deviations, &tally.squared_jumps})
    archive.values(std::span(sum, 1));
}

/// A tally for each stretch of draws, so that a burn-in can be left out later. When the stretches
/// are used up, neighbours merge.
class TransitionLog {
 public:
  /// A compound sampler has a few steps in each draw.
  static constexpr Index most_steps = 1024;

  /// Throws std::invalid_argument unless the statistics fit `count` draws. Takes the memory for
  /// them, so that `add` cannot fail.
  void reserve(const SamplerStatistics& sampler, Index count) {
    require(sampler.max_tree_depth >= 0, "max_tree_depth", "not be negative",
            sampler.max_tree_depth);
    Index steps = 0;
    for (const auto* values :
         {&sampler.divergent, &sampler.tree_depth, &sampler.energy, &sampler.at_max_tree_depth}) {
      require(std::ssize(*values) % count == 0, "a sampler statistic",
              "have a value for every draw", values->size());
      steps = std::max(steps, std::ssize(*values) / count);
    }
    require_at_most("the steps of a draw", steps, most_steps);
    if (steps > std::ssize(steps_)) steps_.resize(steps);
  }

  /// The statistics of `count` draws, from draw number `first` on.
  void add(const SamplerStatistics& sampler, Index first, Index count) {
    for (Index t = 0; t < count; ++t) {
      while ((first + t) / stretch_ >= stretches) merge_neighbours();
      for (Index k = 0; k < std::ssize(steps_); ++k)
        steps_[k].tallies[(first + t) / stretch_].add(sampler, k * count + t,
                                                      steps_[k].last_energy);
    }
  }

  /// From the start of the stretch that holds `draw`. So a few transitions of the burn-in may
  /// count, and none after it is missed.
  ChainTally from(Index draw) const {
    ChainTally chain;
    for (const Step& step : steps_) {
      Tally total;
      for (Index s = draw / stretch_; s < stretches; ++s) total.merge(step.tallies[s]);
      chain.add_step(total);
    }
    return chain;
  }

  bool empty() const { return steps_.empty(); }

  template <class Archive>
  void serialise(Archive& archive) {
    if (archive.format == 1) return;  // which took no statistics
    Index count = std::ssize(steps_);
    archive.count(count, 0, most_steps);
    archive.count(stretch_, 1, largest_count);
    steps_.resize(count);
    for (Step& step : steps_) {
      archive.values(std::span(&step.last_energy, 1));
      for (Tally& tally : step.tallies) detail::serialise(tally, archive);
    }
  }

 private:
  static constexpr Index stretches = 128;

  struct Step {
    std::array<Tally, stretches> tallies = {};
    double last_energy = undefined;
  };

  void merge_neighbours() {
    for (Step& step : steps_) {
      for (Index s = 0; s < stretches / 2; ++s) {
        step.tallies[s] = step.tallies[2 * s];
        step.tallies[s].merge(step.tallies[2 * s + 1]);
      }
      std::fill(step.tallies.begin() + stretches / 2, step.tallies.end(), Tally{});
    }
    stretch_ *= 2;
  }

  Index stretch_ = 1;  // the draws in each
  std::vector<Step> steps_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

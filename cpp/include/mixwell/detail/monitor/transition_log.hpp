// What a sampler reported of one chain's transitions, in memory that does not grow with it.
#pragma once

#include <array>

#include "../../finding.hpp"
#include "archive.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Of some successive transitions. Counts are doubles, as they are saved.
struct Tally {
  double divergent = 0, with_flag = 0;
  double cut_short = 0, with_depth = 0;
  double beyond_guessed_limit = 0;
  double energies = 0, mean_energy = 0, squared_deviations = 0, squared_jumps = 0;

  void merge(const Tally& other) {
    divergent += other.divergent;
    with_flag += other.with_flag;
    cut_short += other.cut_short;
    with_depth += other.with_depth;
    beyond_guessed_limit += other.beyond_guessed_limit;
    if (other.energies == 0) return;
    const double share = other.energies / (energies + other.energies);
    const double gap = other.mean_energy - mean_energy;
    squared_deviations += other.squared_deviations + energies * share * gap * gap;
    squared_jumps += other.squared_jumps;
    mean_energy += share * gap;
    energies += other.energies;
  }

  template <class Archive>
  void serialise(Archive& archive) {
    for (double* count :
         {&divergent, &with_flag, &cut_short, &with_depth, &beyond_guessed_limit, &energies}) {
      Index whole = Index(*count);
      archive.count(whole, 0, largest_count);
      *count = double(whole);
    }
    for (double* sum : {&mean_energy, &squared_deviations, &squared_jumps})
      archive.values(std::span(sum, 1));
  }
};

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
        steps_[k].add(sampler, k * count + t, (first + t) / stretch_);
    }
  }

  /// For each step, from the start of the stretch that holds `draw`. So a few transitions of the
  /// burn-in may count, and none after it is missed.
  std::vector<Tally> from(Index draw) const {
    std::vector<Tally> totals(steps_.size());
    for (std::size_t k = 0; k < steps_.size(); ++k)
      for (Index s = draw / stretch_; s < stretches; ++s) totals[k].merge(steps_[k].tallies[s]);
    return totals;
  }

  template <class Archive>
  void serialise(Archive& archive) {
    if (archive.format == 1) return;  // which took no statistics
    Index count = std::ssize(steps_);
    archive.count(count, 0, most_steps);
    archive.count(stretch_, 1, largest_count);
    steps_.resize(count);
    for (Step& step : steps_) {
      archive.values(std::span(&step.last_energy, 1));
      for (Tally& tally : step.tallies) tally.serialise(archive);
    }
  }

 private:
  static constexpr Index stretches = 128;

  struct Step {
    std::array<Tally, stretches> tallies = {};
    double last_energy = undefined;

    void add(const SamplerStatistics& sampler, Index at, Index stretch) {
      const auto value = [at](const std::vector<double>& values) {
        return at < std::ssize(values) ? values[at] : undefined;
      };
      Tally one;
      one.with_flag = !std::isnan(value(sampler.divergent));
      one.divergent = value(sampler.divergent) >= flag_is_set;
      if (const double flag = value(sampler.at_max_tree_depth); !std::isnan(flag)) {
        one.with_depth = 1;
        one.cut_short = flag >= flag_is_set;
      } else if (const double depth = value(sampler.tree_depth); !std::isnan(depth)) {
        const bool guessed = sampler.max_tree_depth == 0;
        const double limit = double(guessed ? usual_tree_depth : sampler.max_tree_depth);
        one.with_depth = 1;
        one.cut_short = depth >= limit;
        one.beyond_guessed_limit = guessed && depth > limit;
      }
      if (const double energy = value(sampler.energy); std::isfinite(energy)) {
        one.energies = 1;
        one.mean_energy = energy;
        one.squared_jumps = std::isnan(last_energy) ? 0 : square(energy - last_energy);
        last_energy = energy;
      }
      tallies[stretch].merge(one);
    }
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

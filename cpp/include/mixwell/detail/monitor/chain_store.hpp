// What a `Monitor` keeps of one chain: its draws, and what the sampler reported of its transitions.
#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <optional>

#include "../verdict/sampler.hpp"
#include "archive.hpp"
#include "stream_memory.hpp"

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
/// are used up, neighbours merge, so the memory does not grow with the chain.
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

/// Hold `mutex` for everything but reading `draws`. Each chain has cache lines of its own.
struct alignas(128) ChainStore {
  /// Geyer's sum needs at least 64 batches. A batch of cross products is large, and needs no sum.
  static constexpr Index most_batches = 128, most_product_batches = 16;

  ChainStore(Index parameters, bool streaming, bool cross) : parameters(parameters) {
    if (!streaming) return;
    batches.emplace(parameters, most_batches, false);
    sample.emplace(parameters);
    if (cross) products.emplace(parameters, most_product_batches, true);
  }

  /// Called before `add`, so that running out of memory changes nothing.
  void reserve(Index count) {
    if (batches) {
      batches->reserve(count);
      sample->reserve(count);
      if (products) products->reserve(count);
      return;
    }
    const Index size = draws * parameters;
    const Index needed = size + count * parameters;
    if (needed <= capacity) return;
    const Index grown = std::max(needed, capacity + capacity / 2);
    const std::shared_ptr<double[]> larger(new double[grown]);
    std::copy_n(values.get(), size, larger.get());
    values = larger;
    capacity = grown;
  }

  void add(const double* x) {
    const Index count = draws.load(std::memory_order_relaxed);
    if (bad_draw < 0 && sum_over(x, parameters, [](auto v, Index) { return v - v; }) != 0) {
      bad_draw = count;
      bad_parameter = 0;
      while (std::isfinite(x[bad_parameter])) ++bad_parameter;
    }
    if (batches) {
      batches->add(x);
      sample->add(x, count);
      if (products) products->add(x);
    } else {
      std::copy_n(x, parameters, values.get() + count * parameters);
    }
    draws.store(count + 1, std::memory_order_relaxed);
  }

  template <class Archive>
  void serialise(Archive& archive) {
    Index count = draws;
    archive.count(count, 0, largest_count);
    archive.count(bad_draw, -1, count - 1);
    archive.count(bad_parameter, 0, parameters - 1);
    if (batches) {
      batches->serialise(archive, count);
      if (products) products->serialise(archive, count);
      sample->serialise(archive, count);
    } else {
      require_rows(archive, count, parameters);
      reserve(count - draws);
      archive.values(std::span(values.get(), count * parameters));
    }
    draws = count;
    transitions.serialise(archive);
  }

  std::mutex mutex;
  const Index parameters;
  std::atomic<Index> draws = 0;
  Index bad_draw = -1, bad_parameter = 0;  ///< The first value that was not finite.
  TransitionLog transitions;

  /// Exact mode. A check keeps the array alive while it reads, and pushes write only beyond that.
  std::shared_ptr<double[]> values;
  Index capacity = 0;

  /// Streaming mode.
  std::optional<BatchMoments> batches, products;
  std::optional<ThinnedDraws> sample;
};

using ChainStores = std::vector<std::unique_ptr<ChainStore>>;

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// A sampler's statistic for every step of every draw.
#pragma once

#include "../places.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Views one of the vectors of `SamplerStatistics`.
class Transitions {
 public:
  /// Throws std::invalid_argument unless the values fit the run.
  Transitions(const std::vector<double>& values, const RunFacts& run) : values_(values), run_(run) {
    require(std::ssize(values) % run.offsets.back() == 0, "a sampler statistic",
            "have a value for every draw", values.size());
  }

  Index steps() const { return std::ssize(values_) / run_.offsets.back(); }

  /// The values of one step in one chain, without padding. NaN is a value that was not recorded.
  std::span<const double> of(Index step, Index chain) const {
    return {values_.data() + step * run_.offsets.back() + run_.offsets[chain],
            std::size_t(run_.lengths[chain])};
  }

  struct Count {
    Index found = 0, recorded = 0;
    std::vector<Index> chains;

    double share() const { return double(found) / double(recorded); }
    std::string in_words() const {
      return concat(grouped(found), " of ", grouped(recorded), " transitions (",
                    digits(100 * share()), "%)");
    }
  };

  /// The transitions whose value is at least `least`.
  Count count(double least) const {
    Count count;
    for (Index c = 0; c < run_.chains(); ++c) {
      const Index before = count.found;
      for (Index step = 0; step < steps(); ++step) {
        for (const double value : of(step, c)) {
          count.found += value >= least;
          count.recorded += !std::isnan(value);
        }
      }
      if (count.found > before) count.chains.push_back(c);
    }
    return count;
  }

 private:
  const std::vector<double>& values_;
  const RunFacts& run_;
};

/// Statistics of chains of unequal length may cover only as many draws of each as the shortest has.
inline void extend_to_every_draw(RunFacts& run) {
  const Index shortest = *std::min_element(run.padded_lengths.begin(), run.padded_lengths.end());
  SamplerStatistics& sampler = run.options.sampler;
  for (auto* values :
       {&sampler.divergent, &sampler.tree_depth, &sampler.energy, &sampler.at_max_tree_depth}) {
    if (std::ssize(*values) != run.chains() * shortest) continue;
    std::vector<double> extended(run.offsets.back(), undefined);
    for (Index c = 0; c < run.chains(); ++c)
      std::copy_n(values->begin() + c * shortest, shortest, extended.begin() + run.offsets[c]);
    *values = std::move(extended);
  }
}

/// The divergent draws of a pass, counted one chain after another.
inline std::vector<Index> divergent_positions(const RunFacts& run, const Pass& pass) {
  const Transitions flags(run.options.sampler.divergent, run);
  std::vector<Index> positions;
  for (Index step = 0; step < flags.steps(); ++step) {
    for (Index k = 0; k < std::ssize(pass.chains); ++k) {
      const std::span<const double> own = flags.of(step, pass.chains[k]).subspan(pass.starts[k]);
      for (Index t = 0; t < pass.draws; ++t)
        if (own[t] >= flag_is_set) positions.push_back(k * pass.draws + t);
    }
  }
  return sorted_and_distinct(positions);
}

/// What a check of the whole run found, and whether it could look at all.
struct Outcome {
  bool checked = false;
  std::optional<Symptom> symptom = {};
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

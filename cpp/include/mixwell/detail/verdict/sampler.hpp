// A sampler's statistics, and their limits. The verdict, the monitor and `sampler_summary` all
// count and judge them here.
#pragma once

#include <optional>

#include "../../draws_in_use.hpp"
#include "../../ess.hpp"
#include "../../finding.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Betancourt's (2016) limit.
inline constexpr double least_e_bfmi = 0.3;
/// Up to this share of divergences is marginal. Good runs of nutpie have 1 to 5 in 4,000.
inline constexpr double few_divergences = 1.0 / 500;
}  // namespace tuned

/// What stands for "true" in a flag that is held as a number.
inline constexpr double flag_is_set = 0.5;
/// The default limit of Stan, PyMC, nutpie, NumPyro, BlackJAX and Turing.
inline constexpr Index usual_tree_depth = 10;

/// Of some successive transitions. Counts are doubles, as a monitor saves them.
struct Tally {
  double divergent = 0, with_flag = 0;
  double cut_short = 0, with_depth = 0;
  double beyond_guessed_limit = 0;
  double energies = 0, mean_energy = 0, squared_deviations = 0, squared_jumps = 0;

  /// Counts the transition at position `at` of the statistics, and updates `last_energy`.
  void add(const SamplerStatistics& sampler, Index at, double& last_energy) {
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
    merge(one);
  }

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
};

/// One chain's tallies. A draw of a compound sampler takes several steps, each with its own energy.
struct ChainTally {
  Tally all;
  /// The energy's Bayesian fraction of missing information (Betancourt 2016): the least of any
  /// step. NaN if the energies are too few, or all equal.
  double e_bfmi = undefined;

  void add_step(const Tally& step) {
    all.merge(step);
    if (step.energies >= fewest_for_ess)
      e_bfmi = std::fmin(e_bfmi, step.squared_jumps / step.squared_deviations);
  }
};

/// Throws std::invalid_argument unless the statistics fit the run.
inline std::vector<ChainTally> tallies_of(const SamplerStatistics& sampler,
                                          const Lengths& lengths) {
  require(sampler.max_tree_depth >= 0, "max_tree_depth", "not be negative", sampler.max_tree_depth);
  const Index steps =
      std::max({lengths.steps_in(sampler.divergent), lengths.steps_in(sampler.tree_depth),
                lengths.steps_in(sampler.energy), lengths.steps_in(sampler.at_max_tree_depth)});
  std::vector<ChainTally> chains(lengths.chains());
  for (Index c = 0; c < lengths.chains(); ++c) {
    for (Index step = 0; step < steps; ++step) {
      Tally tally;
      double last_energy = undefined;
      for (Index t = 0; t < lengths.own[c]; ++t)
        tally.add(sampler, lengths.position(step, c, t), last_energy);
      chains[c].add_step(tally);
    }
  }
  return chains;
}

/// One statistic, held to its limit.
struct SamplerCheck {
  bool checked = false;
  std::optional<Severity> severity = {};  ///< If there is anything to report.
  std::vector<Index> chains = {};         ///< Those that show it.
  double found = 0;                       ///< A count of transitions, or the least E-BFMI.
  double recorded = 0;

  double share() const { return found / recorded; }
  std::string count_in_words() const {
    const auto whole = [](double count) { return grouped(Index(std::min(count, 1e18))); };
    return concat(whole(found), " of ", whole(recorded), " transitions (",
                  digits(100 * found / recorded), "%)");
  }
};

struct SamplerChecks {
  SamplerCheck divergences, e_bfmi, tree_depth;
  /// No limit was given, and a tree went deeper than the usual one.
  bool depth_limit_unknown = false;

  explicit SamplerChecks(const std::vector<ChainTally>& chains) {
    Tally all;
    e_bfmi.found = undefined;
    for (Index c = 0; c < std::ssize(chains); ++c) {
      all.merge(chains[c].all);
      e_bfmi.found = std::fmin(e_bfmi.found, chains[c].e_bfmi);
      if (chains[c].all.divergent > 0) divergences.chains.push_back(c);
      if (chains[c].e_bfmi < tuned::least_e_bfmi) e_bfmi.chains.push_back(c);
      if (chains[c].all.cut_short > 0) tree_depth.chains.push_back(c);
    }

    divergences.checked = all.with_flag > 0;
    divergences.found = all.divergent;
    divergences.recorded = all.with_flag;
    if (all.divergent > 0) {
      const bool few = all.divergent == 1 || divergences.share() <= tuned::few_divergences;
      divergences.severity = few ? Severity::marginal : Severity::failed;
    }

    e_bfmi.checked = !std::isnan(e_bfmi.found);
    if (!e_bfmi.chains.empty()) e_bfmi.severity = Severity::failed;

    depth_limit_unknown = all.beyond_guessed_limit > 0;
    tree_depth.checked = all.with_depth > 0 && !depth_limit_unknown;
    tree_depth.found = all.cut_short;
    tree_depth.recorded = all.with_depth;
    // A tree that is cut short costs time, and biases nothing.
    if (tree_depth.checked && all.cut_short > 0) tree_depth.severity = Severity::marginal;
  }
};

/// Values for chains of unequal length may cover only as many draws of each as the shortest has.
inline void extend_to_every_draw(std::vector<double>& values, const std::vector<Index>& lengths) {
  const Index shortest = std::ranges::min(lengths);
  if (values.empty() || std::ssize(values) != std::ssize(lengths) * shortest) return;
  std::vector<double> extended;
  for (Index c = 0; c < std::ssize(lengths); ++c) {
    const auto first = values.begin() + c * shortest;
    extended.insert(extended.end(), first, first + shortest);
    extended.insert(extended.end(), lengths[c] - shortest, undefined);
  }
  values = std::move(extended);
}

inline void extend_to_every_draw(SamplerStatistics& sampler, const std::vector<Index>& lengths) {
  for (auto* values :
       {&sampler.divergent, &sampler.tree_depth, &sampler.energy, &sampler.at_max_tree_depth})
    extend_to_every_draw(*values, lengths);
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

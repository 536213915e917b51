// What `diagnose` takes, and what it reports.
#pragma once

#include "detail/support/prologue.hpp"

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "types.hpp"

namespace mixwell::inline MIXWELL_DATA {

/// docs/verdict.md describes each.
enum class Kind {
  non_finite,
  too_short,
  nothing_to_check,
  frozen,
  separate_modes,
  duplicate_chains,
  warmup,
  divergences,
  drift,
  location,
  scale,
  joint_direction,
  dependence,
  slow_mixing,
  e_bfmi,
  tree_depth,
  rhat,
  heavy_tails,
  one_chain,
  redundant,
  constant,
  layout,
  unfinished,
  non_identified,
  mode_switch,
  shape,
  replayed,
};

enum class Severity { failed, marginal, note };
enum class Status { passed, marginal, failed };

inline std::string_view name_of(Kind kind) {
  constexpr std::string_view names[] = {"non_finite",  "too_short",      "nothing_to_check",
                                        "frozen",      "separate_modes", "duplicate_chains",
                                        "warmup",      "divergences",    "drift",
                                        "location",    "scale",          "joint_direction",
                                        "dependence",  "slow_mixing",    "e_bfmi",
                                        "tree_depth",  "rhat",           "heavy_tails",
                                        "one_chain",   "redundant",      "constant",
                                        "layout",      "unfinished",     "non_identified",
                                        "mode_switch", "shape",          "replayed"};
  return names[int(kind)];
}

inline std::string_view name_of(Severity severity) {
  return std::array{"failed", "marginal", "note"}[int(severity)];
}

inline std::string_view name_of(Status status) {
  return std::array{"passed", "marginal", "failed"}[int(status)];
}

struct Finding {
  Kind kind;
  Severity severity = Severity::failed;
  std::vector<Index> parameters = {};  ///< The worst first.
  /// The chains to blame, from 0. All of them if they disagree and none stands out.
  std::vector<Index> chains = {};
  std::string message = {}, advice = {};
  Index burn_in = 0;     ///< For `warmup`: the draws to drop from each chain.
  Index more_draws = 0;  ///< For `slow_mixing` and `rhat`: the draws to add to each chain.
  /// For `joint_direction`, `dependence` and `non_identified`: the weights of the first
  /// `parameters` in a linear combination that shows the fault.
  std::vector<double> direction = {};
  std::vector<std::string> chain_labels = {};  ///< Of `chains`.
  Index total_burn_in = 0;  ///< `burn_in` and the draws that were dropped already, if it is not 0.
  std::vector<Index> affected = {};  ///< Other parameters, whose faults follow from this one.
};

namespace shared_detail {
/// What stands for "true" in a flag that is held as a number.
inline constexpr double flag_is_set = 0.5;
/// The default limit of Stan, PyMC, nutpie, NumPyro, BlackJAX and Turing.
inline constexpr Index usual_tree_depth = 10;
}  // namespace shared_detail

/// What a Hamiltonian sampler reports. Each is empty, or has a value for every draw, one chain
/// after another. If a draw takes several steps, all of that follows again for each further step.
/// NaN is a value that was not recorded.
struct SamplerStatistics {
  std::vector<double> divergent = {}, tree_depth = {}, energy = {};
  /// A `Monitor` also takes 0, for the usual limit until a deeper tree shows that it is another.
  Index max_tree_depth = shared_detail::usual_tree_depth;
  /// Whether the limit cut each tree short. If it is given, the depths are not held against the
  /// limit.
  std::vector<double> at_max_tree_depth = {};
};

/// Each is empty, or laid out as in `SamplerStatistics`.
struct SamplerRecord {
  SamplerStatistics statistics = {};
  std::vector<double> acceptance = {}, step_size = {}, leapfrog_steps = {}, seconds = {};
};

/// NaN where nothing was recorded.
struct ChainFigures {
  double divergences = undefined, depth_limit_hits = undefined;  ///< Counts.
  double acceptance = undefined, step_size = undefined;          ///< Means.
  double leapfrog_steps = undefined, seconds = undefined;        ///< Totals.
  double e_bfmi = undefined;                                     ///< The least of any step.
  double moved = undefined;  ///< The share of draws that differ from the one before.
};

struct DiagnoseOptions {
  double rhat_threshold = 1.01;
  double ess_threshold = 400;  ///< For both bulk and tail ESS.
  /// The chance of failing a healthy run, shared among all parameters, chains and checks.
  double alpha = 0.02;
  std::vector<std::string> names = {};  ///< For the messages. The default is x[0], x[1], ...
  SamplerStatistics sampler = {};
  std::vector<std::string> chain_labels = {};  ///< For the messages. The default is 0, 1, ...
  Index dropped_draws = 0;  ///< The burn-in that each chain has lost. Messages count it in.
  /// The user's own number for every draw, one chain after another, and the word for a draw.
  std::vector<Index> draw_numbers = {};
  std::string draw_noun = "draw";
  bool ensemble = false;  ///< The chains are the walkers of an ensemble sampler, such as emcee.
  /// For each chain, an id that it shares with those that started at the same point; or with
  /// `ensemble`, with the other walkers of its ensemble.
  std::vector<Index> superchain_ids = {};
};

struct Diagnosis {
  /// `passed` says that nothing was found. No check can prove convergence.
  Status status = Status::passed;
  /// Of as many draws of each chain as the shortest has, leaving out any that is far shorter.
  Summary summary;
  std::vector<Finding> findings;  ///< The worst first; notes last.
  std::string coverage;           ///< What the joint checks covered.
  /// The checks that were made, and those that could not be: "divergences", "e_bfmi", "tree_depth",
  /// "mixing", "stationarity", "between_chains" and "joint".
  std::vector<std::string> checked = {}, not_checked = {};
  double largest_nested_rhat = undefined;  ///< If there are superchains, or several ensembles.
};

}  // namespace mixwell::inline MIXWELL_DATA

#include "detail/support/epilogue.hpp"

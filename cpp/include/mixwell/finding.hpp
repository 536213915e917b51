// What `diagnose` takes, and what it reports.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "detail/support/base.hpp"

namespace mixwell {

/// In the order in which findings of one severity are listed: causes before their effects.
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
};

enum class Severity { failed, marginal, note };
enum class Status { passed, marginal, failed };

inline std::string_view name_of(Kind kind) {
  constexpr std::string_view names[] = {"non_finite", "too_short",      "nothing_to_check",
                                        "frozen",     "separate_modes", "duplicate_chains",
                                        "warmup",     "divergences",    "drift",
                                        "location",   "scale",          "joint_direction",
                                        "dependence", "slow_mixing",    "e_bfmi",
                                        "tree_depth", "rhat",           "heavy_tails",
                                        "one_chain",  "redundant",      "constant"};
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
  /// For `joint_direction` and `dependence`: the weights of the first `parameters` in a linear
  /// combination that shows the fault.
  std::vector<double> direction = {};
};

/// What a Hamiltonian sampler reports. Each is empty, or has a value for every draw, one chain
/// after another.
struct SamplerStatistics {
  std::vector<double> divergent = {}, tree_depth = {}, energy = {};
  Index max_tree_depth = 10;
};

struct DiagnoseOptions {
  double rhat_threshold = 1.01;
  double ess_threshold = 400;  ///< For both bulk and tail ESS.
  /// The chance of failing a healthy run, shared among all parameters, chains and checks.
  double alpha = 0.02;
  std::vector<std::string> names = {};  ///< For the messages. The default is x[0], x[1], ...
  SamplerStatistics sampler = {};
};

}  // namespace mixwell

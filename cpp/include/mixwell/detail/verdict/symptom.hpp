// What one check found in one parameter, in a few, or in the whole run.
#pragma once

#include <numeric>
#include <optional>

#include "../../finding.hpp"
#include "../../summary.hpp"
#include "../support/words.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The words of a finding. In them {c} stands for the chains, {p} for the parameters, and {n} for
/// the symptom's numbers. In advice, {n} is the burn-in or the further draws, and {d} says
/// how much of the burn-in was dropped already.
struct Phrases {
  Kind kind;
  const char* message;
  const char* advice;
  const char* message_if_no_chain_stands_out = nullptr;
};

/// A chain's stay, over draws [begin, end), at another level than in the rest of it.
struct LevelChange {
  Index chain, begin, end;
  double usual_level, level;
  Index switches;  ///< In the whole chain.
};

struct Symptom {
  const Phrases* phrases;
  Severity severity = Severity::failed;
  std::vector<Index> chains = {};
  double strength = 0;  ///< Larger is worse, among symptoms of one kind.
  /// The clause that supports the claim. {0}, {1}, ... stand for the names of `parameters`.
  std::string numbers = {};
  std::vector<Index> parameters = {};
  Index burn_in = 0, more_draws = 0;
  std::vector<double> direction = {};

  // What decides whether it is the effect of another symptom.
  double rhat = 1;         ///< Of its parameter.
  bool slow = false;       ///< Its parameter mixes slowly within the chains.
  bool wandering = false;  ///< As a random walk does.
  std::optional<LevelChange> change = {};

  // What that leaves.
  std::vector<Index> affected = {};  ///< The parameters whose symptoms it explains.
  bool follows = false;      ///< Another finding explains it, but its count is worth telling.
  bool listed_late = false;  ///< It is too mild to take its kind's place in the order.

  Kind kind() const { return phrases->kind; }
  bool failed() const { return severity == Severity::failed; }
  bool needs_draws() const { return kind() == Kind::slow_mixing || kind() == Kind::rhat; }
};

inline void add_if_found(std::vector<Symptom>& symptoms, std::optional<Symptom> found) {
  if (found) symptoms.push_back(std::move(*found));
}

/// 0, 1, ..., count - 1.
inline std::vector<Index> indices_below(Index count) {
  std::vector<Index> all(count);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

inline std::vector<Index> sorted_and_distinct(std::vector<Index> indices) {
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

/// Keeps the user's text from being read as one of the placeholders above.
inline std::string verbatim(std::string_view text) {
  std::string escaped;
  for (const char character : text) escaped.append(character == '{' ? 2 : 1, character);
  return escaped;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

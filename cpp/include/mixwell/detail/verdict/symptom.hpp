// What one check found in one parameter, in a few, or in the whole run.
#pragma once

#include <optional>

#include "../draws/series.hpp"
#include "plan.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The words of a finding. In them {c} stands for the chains, {p} for the parameters, and {n} for
/// the symptom's numbers. In advice, {n} is the burn-in or the further draws, {d} says how much of
/// the burn-in was dropped already, and {f} and {x} are the front end's words: see `Wording`.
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
  std::string own_advice = {};  ///< In place of that of its phrases. It is then a finding alone.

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
  bool needs_draws() const { return has(kind(), trait::needs_draws); }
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

/// The chains and draws of one pass, in words that a symptom's `numbers` may hold.
class Places {
 public:
  Places(const Plan& plan, const Pass& pass) : plan_(plan), pass_(pass) {}

  std::string chain(Index c) const { return verbatim(plan_.name(pass_.chains[c])); }

  /// "draw 1,400", or "state 70,000".
  std::string draw(Index c, Index t) const {
    const Index number = plan_.number_of_draw(pass_.chains[c], pass_.starts[c] + t);
    return concat(verbatim(plan_.options.draw_noun), " ", grouped(number));
  }

  /// "is 3 in chain 1 and about 0 in the others", or with no such minority, the two extremes.
  std::string compare(const std::vector<double>& values, const std::vector<Index>& blamed) const {
    std::vector<double> others;
    for (Index c = 0; c < std::ssize(values); ++c)
      if (!std::binary_search(blamed.begin(), blamed.end(), c)) others.push_back(values[c]);
    if (others.empty()) {
      const auto [low, high] = std::minmax_element(values.begin(), values.end());
      const int count = digits_to_tell(*low, *high);
      return concat("runs from ", digits(*low, count), " in ", chain(low - values.begin()), " to ",
                    digits(*high, count), " in ", chain(high - values.begin()));
    }
    const double usual = mean_of(others);
    Index worst = blamed[0];
    for (Index c : blamed)
      if (std::abs(values[c] - usual) > std::abs(values[worst] - usual)) worst = c;
    const int count = digits_to_tell(values[worst], usual);
    return concat("is ", digits(values[worst], count), " in ", chain(worst), " and about ",
                  digits(usual, count), " in the others");
  }

 private:
  const Plan& plan_;
  const Pass& pass_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

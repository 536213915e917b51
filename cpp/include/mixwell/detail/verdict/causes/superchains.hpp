// What many short chains can show, beside superchains that disagree.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases common_move_phrases{
    Kind::drift, "The chains are still moving together in {p}", "Warm up for longer."};
inline constexpr Phrases few_chains_phrases{Kind::slow_mixing,
                                            "The ESS of {p} is under the threshold",
                                            "Run more chains, or about {n} more draws in each."};

inline std::optional<Symptom> moving_together(const Subject& subject) {
  const double move = subject.evidence.common_move;
  if (move == 0) return {};
  return Symptom{&common_move_phrases, Severity::failed, indices_below(subject.x.chains()),
                 std::abs(move),
                 concat("it ", move > 0 ? "rises" : "falls", " by ", digits(std::abs(move), 2),
                        " sd from their first halves to their second")};
}

inline std::optional<Symptom> too_few_chains(const Subject& subject) {
  const double ess = subject.evidence.ess_of_chain_means, wanted = subject.standards.ess;
  if (!(ess < wanted)) return {};
  const bool fails = ess < tuned::hopeless_part_of_ess * wanted;
  Symptom found{&few_chains_phrases,
                fails ? Severity::failed : Severity::marginal,
                {},
                1 / ess,
                "by the spread of the chains' means it is " + decimals(ess, 0)};
  const double growth = std::max(tuned::least_growth, square(tuned::ess_margin) * wanted / ess);
  found.more_draws = round_count((growth - 1) * double(subject.x.draws()));
  return found;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

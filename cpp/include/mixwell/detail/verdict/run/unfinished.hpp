// Chains that stopped early.
#pragma once

#include "../places.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases unfinished_phrases{
    Kind::unfinished, "Sampling is unfinished in {c}: {n}",
    "Let it finish, or find out why it stopped: a chain that dies may have found a part of the "
    "posterior that the others miss."};

inline std::optional<Symptom> unfinished(const RunFacts& run) {
  const Index judged = judged_length(run.lengths), dropped = run.options.dropped_draws;
  std::vector<Index> chains;
  Index shortest = 0, left_out = 0;
  for (Index c = 0; c < run.chains(); ++c) {
    if (run.lengths[c] < judged || run.lengths[c] < run.padded_lengths[c]) chains.push_back(c);
    if (run.lengths[c] < run.lengths[shortest]) shortest = c;
    left_out += run.lengths[c] < judged;
  }
  if (chains.empty()) return {};
  if (!std::binary_search(chains.begin(), chains.end(), shortest)) shortest = chains[0];

  const Index length = run.lengths[shortest];
  std::string numbers = chains.size() > 1 ? verbatim(run.name(shortest)) : "it";
  if (length == 0 && dropped > 0)
    numbers += " ends within the burn-in";
  else
    numbers += " has " + counted(dropped + length, "draw");
  if (length < run.padded_lengths[shortest])
    numbers += " and is then padded with NaN in every parameter";
  else if (length > 0 || dropped == 0)
    numbers += ", where the others have at least " + grouped(dropped + judged);
  if (left_out > 0)
    numbers += concat(". R-hat and ESS are those of the other ",
                      counted(run.chains() - left_out, run.chain_noun()));
  return Symptom{&unfinished_phrases, Severity::marginal, chains, 0, numbers};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

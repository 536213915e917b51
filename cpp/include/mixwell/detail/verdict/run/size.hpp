// Runs that have too little in them to judge, or to compare.
#pragma once

#include "../../../summary.hpp"
#include "../passes.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases too_short_phrases{Kind::too_short, "Chains of {n} are too short to judge",
                                           "Run each chain for some hundreds of draws at least."};
inline constexpr Phrases nothing_to_check_phrases{
    Kind::nothing_to_check, "No parameter varies, so there is nothing to check",
    "Make sure that the sampler moved, and that these are the right columns."};
inline constexpr Phrases one_chain_phrases{
    Kind::one_chain, "There is one chain, so a mode that it never found cannot show",
    "Run four chains from dispersed starting points."};

inline void check_size(const Pass& pass, bool long_enough, const std::vector<SummaryRow>& rows,
                       std::vector<Symptom>& symptoms) {
  const auto is_constant = [](const SummaryRow& row) { return row.flags & flag::constant; };
  if (!long_enough)
    symptoms.push_back({&too_short_phrases, Severity::failed, {}, 0, counted(pass.draws, "draw")});
  else if (std::all_of(rows.begin(), rows.end(), is_constant))
    symptoms.push_back({&nothing_to_check_phrases});
  if (pass.chains.size() == 1) symptoms.push_back({&one_chain_phrases, Severity::note});
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

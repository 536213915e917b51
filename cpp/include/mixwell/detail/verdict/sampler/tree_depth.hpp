// Trees that the depth limit cut short.
#pragma once

#include "transitions.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases tree_depth_phrases{
    Kind::tree_depth, "{n}, in {c}",
    "Raise the maximum tree depth, or rescale and decorrelate the parameters."};

/// The limit that a recorded flag stands for, or 0 if the depths do not tell.
inline Index flagged_depth(const SamplerStatistics& sampler) {
  double deepest = 0;
  if (sampler.tree_depth.size() != sampler.at_max_tree_depth.size()) return 0;
  for (std::size_t i = 0; i < sampler.tree_depth.size(); ++i)
    if (sampler.at_max_tree_depth[i] >= flag_is_set && sampler.tree_depth[i] < INT32_MAX)
      deepest = std::max(deepest, sampler.tree_depth[i]);
  return Index(deepest);
}

inline Outcome check_tree_depth(const RunFacts& run) {
  const SamplerStatistics& sampler = run.options.sampler;
  require(sampler.max_tree_depth > 0, "max_tree_depth", "be at least 1", sampler.max_tree_depth);
  const Transitions depths(sampler.tree_depth, run), flags(sampler.at_max_tree_depth, run);
  const bool flagged = flags.steps() > 0;
  const auto count =
      flagged ? flags.count(flag_is_set) : depths.count(double(sampler.max_tree_depth));
  if (count.found == 0) return {count.recorded > 0};
  const Index limit = flagged ? flagged_depth(sampler) : sampler.max_tree_depth;
  const bool rare = count.share() < tuned::failing_share_at_depth_limit;
  Symptom found{&tree_depth_phrases, rare ? Severity::marginal : Severity::failed, count.chains,
                count.share(),
                concat(count.in_words(), " reached the maximum tree depth",
                       limit ? concat(" of ", limit) : "")};
  found.listed_late = count.share() < tuned::leading_share_at_depth_limit;
  return {true, found};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

// The verdict: a battery of checks, with chance allowed for. docs/verdict.md derives them.
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/verdict/run_examination.hpp"
#include "finding.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// Says whether the run can be trusted and, if not, what is wrong and what to do. It looks at every
/// draw, also of chains of unequal length. Last draws that are NaN in every parameter are padding.
/// Throws std::invalid_argument for an option out of range, or names or statistics of the wrong
/// size.
inline Diagnosis diagnose(const DrawsArgument& draws, const DiagnoseOptions& options = {},
                          const Execution& execution = {}) {
  using namespace detail;
  require(options.names.empty() || std::ssize(options.names) == draws.parameters(), "names",
          "name every parameter", options.names.size());
  std::vector<Index> padded;
  for (Index c = 0; c < draws.chains(); ++c) padded.push_back(draws.length(c));
  std::vector<Index> lengths = lengths_before_padding(draws, padded);
  if (judged_length(lengths) == 0) lengths = padded;

  RunFacts run(options, draws.parameters(), lengths, padded);
  extend_to_every_draw(run);
  RunExamination examination(std::move(run));
  examination.add(draws, execution);
  return examination.finish(
      [&](Index p) { return options.names.empty() ? concat("x[", p, "]") : options.names[p]; });
}

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

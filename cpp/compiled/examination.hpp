// The verdict without its headers, which are slow to compile. The Python module links the same
// object file as the C library, and so compiles them no second time.
#pragma once

#include <mixwell/detail/support/words.hpp>
#include <mixwell/detail/verdict/run/axes.hpp>
#include <mixwell/finding.hpp>

namespace mixwell::inline MIXWELL_TARGET::detail {
class RunExamination;
}

namespace mixwell::inline MIXWELL_TARGET::compiled {

/// Passes each call on to a `detail::RunExamination`.
class Examination {
 public:
  Examination(DiagnoseOptions options, Index parameters, std::vector<Index> lengths,
              std::vector<Index> padded_lengths, detail::Axes axes);
  ~Examination();

  Index window() const;
  /// The chains and draws behind the summary.
  std::pair<Index, Index> summarised_shape() const;
  void add(const DrawsView& block, const Execution& execution);
  Diagnosis finish(const detail::Namer& parameter, std::string layout_fix);

 private:
  std::unique_ptr<detail::RunExamination> inner_;
};

Index judged_length(const std::vector<Index>& lengths);
std::vector<Index> lengths_before_padding(const DrawsView& draws,
                                          const std::vector<Index>& lengths);

}  // namespace mixwell::inline MIXWELL_TARGET::compiled

#include "examination.hpp"

#include <mixwell/diagnose.hpp>

namespace mixwell::inline MIXWELL_TARGET::compiled {

Examination::Examination(DiagnoseOptions options, Index parameters, std::vector<Index> lengths,
                         std::vector<Index> padded_lengths, detail::Axes axes)
    : inner_(std::make_unique<detail::RunExamination>(
          detail::RunFacts(std::move(options), parameters, std::move(lengths),
                           std::move(padded_lengths)),
          axes)) {}

Examination::~Examination() = default;

Index Examination::window() const { return inner_->window(); }

std::pair<Index, Index> Examination::summarised_shape() const {
  return {std::ssize(inner_->main_pass().chains), inner_->main_pass().draws};
}

void Examination::add(const DrawsView& block, const Execution& execution) {
  inner_->add(block, execution);
}

Diagnosis Examination::finish(const detail::Namer& parameter, std::string layout_fix) {
  return inner_->finish(parameter, std::move(layout_fix));
}

Index judged_length(const std::vector<Index>& lengths) { return detail::judged_length(lengths); }

std::vector<Index> lengths_before_padding(const DrawsView& draws,
                                          const std::vector<Index>& lengths) {
  return detail::lengths_before_padding(draws, lengths);
}

}  // namespace mixwell::inline MIXWELL_TARGET::compiled

// A chain whose spread or tails are not the others'.
#pragma once

#include "subject.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

inline constexpr Phrases scale_phrases{
    Kind::scale, "The scale or tails of {p} differ in {c}",
    "Some chains miss part of the distribution. Compare their step sizes, warm up for longer, or "
    "reparameterise.",
    "The scale or tails of {p} differ between the chains"};

inline std::optional<Symptom> scale(const Subject& subject) {
  const Evidence& evidence = subject.evidence;
  const std::optional<Suspect>& found = evidence.difference ? evidence.difference : evidence.tails;
  if (!found) return {};
  const std::vector<Index> chains = found->contrast.blame();
  const double tail = found->tail ? found->tail : quoted_tail;
  const bool two_sided = tail == quoted_tail || tail == far_tails;
  const std::string measure = two_sided
                                  ? concat("the width of the central ", 100 - 200 * tail, "% ")
                                  : concat("the ", 100 * tail, "% quantile ");
  const std::vector<double> values =
      two_sided ? subject.widths(tail, 0, subject.x.draws()) : subject.quantiles(tail);
  return Symptom{&scale_phrases, Severity::failed, chains, evidence.row.rhat,
                 measure + subject.places().compare(values, chains) + subject.sd_and_rhat()};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

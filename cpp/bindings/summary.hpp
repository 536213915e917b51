#pragma once

#include <mixwell/summary.hpp>

#include "call.hpp"

namespace bindings {

/// (field, parameter), with the fields in the order that `_stats/summary.py` reads them.
inline Array summary_array(const std::vector<SummaryRow>& rows) {
  using R = SummaryRow;
  return to_array(rows, &R::mean, &R::sd, &R::median, &R::mad, &R::q5, &R::q95, &R::mcse_mean,
                  &R::mcse_sd, &R::ess_bulk, &R::ess_tail, &R::rhat, &R::flags);
}

}  // namespace bindings

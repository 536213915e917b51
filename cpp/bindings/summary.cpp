#include "summary.hpp"

#include <mixwell/hdi.hpp>
#include <mixwell/pareto_k.hpp>
#include <mixwell/sampler_summary.hpp>

#include "statistics.hpp"

namespace bindings {

/// Of one chain of `draws` draws, in the order that `_stats/sampler_summary.py` reads them.
static Array chain_figures(const py::dict& given, Index draws) {
  detail::require(draws > 0, "draws", "be at least 1", draws);
  const SamplerRecord record{statistics_of(given), statistic(given, "acceptance"),
                             statistic(given, "step_size"), statistic(given, "leapfrog_steps"),
                             statistic(given, "seconds")};
  const ChainFigures f = detail::figures_of(record, 0, 1, draws);
  return to_array(std::vector{f.divergences, f.depth_limit_hits, f.acceptance, f.step_size,
                              f.leapfrog_steps, f.e_bfmi, f.seconds});
}

/// (chain, draw after the first).
static Array moves(py::array array) {
  const DrawsView draws = view(array);
  Array out({draws.chains(), draws.draws() - 1});
  for (Index c = 0; c < draws.chains(); ++c)
    std::ranges::copy(detail::moves_of(draws, c), out.mutable_data() + c * (draws.draws() - 1));
  return out;
}

void register_summary(py::module_& module) {
  module.def("chain_figures", chain_figures);
  module.def("moves", moves);
  module.def("hdi", [](py::array draws, int threads, double prob) {
    return to_array(run(draws, threads, [&](auto& x, auto& on) { return hdi(x, prob, on); }),
                    &Hdi::lower, &Hdi::upper, &Hdi::flags);
  });
  module.def("pareto_k", [](py::array draws, int threads) {
    return to_array(run(draws, threads, [&](auto& x, auto& on) { return pareto_k(x, on); }),
                    &ParetoK::k, &ParetoK::min_draws, &ParetoK::flags);
  });
  module.def("summary",
             [](py::array draws, int threads, const std::vector<double>& probs) -> py::object {
               const Summary result =
                   run(draws, threads, [&](auto& x, auto& on) { return summary(x, probs, on); });
               if (probs.empty()) return summary_array(result.rows);
               return stack(summary_array(result.rows), to_array(result.quantiles));
             });
}

}  // namespace bindings

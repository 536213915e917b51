#include "summary.hpp"

namespace bindings {

void register_summary(py::module_& module) {
  module.def("summary",
             [](py::array draws, int threads, const std::vector<double>& probs) -> py::object {
               const Summary result =
                   run(draws, threads, [&](auto& x, auto& on) { return summary(x, probs, on); });
               if (probs.empty()) return summary_array(result.rows);
               return stack(summary_array(result.rows), to_array(result.quantiles));
             });
}

}  // namespace bindings

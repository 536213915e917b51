#include <mixwell/autocorr.hpp>
#include <mixwell/mcse.hpp>

#include "call.hpp"

namespace bindings {

void register_ess(py::module_& module) {
  using Probs = std::vector<double>;

  module.def("ess", [](py::array draws, int threads, const std::string& name) {
    using enum EssMethod;
    const auto method = choose<EssMethod>("method", name,
                                          {{"bulk", bulk},
                                           {"tail", tail},
                                           {"mean", mean},
                                           {"sd", sd},
                                           {"median", median},
                                           {"mad", mad},
                                           {"identity", identity},
                                           {"tracer", tracer}});
    return to_array(run(draws, threads, [&](auto& x, auto& on) { return ess(x, method, on); }));
  });
  module.def("ess_tail", [](py::array draws, int threads, ProbabilityInterval probs) {
    return to_array(run(draws, threads, [&](auto& x, auto& on) { return ess_tail(x, probs, on); }));
  });
  module.def("ess_quantile", [](py::array draws, int threads, const Probs& probs) {
    return to_array(
        run(draws, threads, [&](auto& x, auto& on) { return ess_quantile(x, probs, on); }));
  });
  module.def("ess_local",
             [](py::array draws, int threads, const std::vector<ProbabilityInterval>& probs) {
               return to_array(
                   run(draws, threads, [&](auto& x, auto& on) { return ess_local(x, probs, on); }));
             });

  module.def("mcse", [](py::array draws, int threads, const std::string& name) {
    using enum McseMethod;
    const auto method =
        choose<McseMethod>("method", name, {{"mean", mean}, {"sd", sd}, {"median", median}});
    return to_array(run(draws, threads, [&](auto& x, auto& on) { return mcse(x, method, on); }));
  });
  module.def("mcse_quantile", [](py::array draws, int threads, const Probs& probs) {
    return to_array(
        run(draws, threads, [&](auto& x, auto& on) { return mcse_quantile(x, probs, on); }));
  });
  module.def("quantile_error_interval",
             [](py::array draws, int threads, const Probs& probs, double confidence) {
               const auto intervals = run(draws, threads, [&](auto& x, auto& on) {
                 return quantile_error_interval(x, probs, confidence, on);
               });
               return to_array(intervals, &Interval::lower, &Interval::upper);
             });

  module.def("autocorr", [](py::array draws, int threads, Index max_lag) {
    const auto values =
        run(draws, threads, [&](auto& x, auto& on) { return autocorr(x, max_lag, on); });
    return to_array(values).reshape({Index(draws.shape(0)), max_lag + 1, Index(-1)});
  });
  module.def("frozen_chains", [](py::array draws, int) {
    const auto frozen = frozen_chains(view(draws));
    Array out({frozen[0].size(), frozen.size()});
    for (std::size_t p = 0; p < frozen.size(); ++p)
      for (std::size_t c = 0; c < frozen[p].size(); ++c) out.mutable_at(c, p) = frozen[p][c];
    return out;
  });
  module.def("autocorr_time",
             [](py::array draws, int threads, const std::string& name, double window) {
               using enum AutocorrTimeMethod;
               const auto method =
                   choose<AutocorrTimeMethod>("method", name, {{"geyer", geyer}, {"sokal", sokal}});
               return to_array(run(draws, threads, [&](auto& x, auto& on) {
                 return autocorr_time(x, method, window, on);
               }));
             });
}

}  // namespace bindings

// The monitor, with its rule and its result.
#include "binding.hpp"

namespace bindings {

static std::unique_ptr<AnyMonitor> new_monitor(
    Index chains, const std::vector<std::string>& names, MonitorMode mode, const StoppingRule& rule,
    std::optional<py::array_t<double, py::array::c_style>> saved) {
  SavedState state;
  if (saved) state = std::span(saved->data(), saved->size());
  return core().new_monitor(chains, std::ssize(names), {mode, rule, names}, state);
}

/// pybind11 is slow to see that None is no `SamplerStatistics`, so that is asked here.
static void push(AnyMonitor& monitor, Index chain, const py::array& block, py::handle sampler) {
  static const SamplerStatistics none;
  monitor.push_block(chain, view(block),
                     sampler.is_none() ? none : sampler.cast<const SamplerStatistics&>());
}

static MonitorResult check(AnyMonitor& monitor, bool force, int threads) {
  return monitor.check(force, Call(threads, monitor.chains() * monitor.draws(0)).execution());
}

static std::vector<double> save(AnyMonitor& monitor) {
  const py::gil_scoped_release no_gil;
  return monitor.save();
}

static void bind_monitor_result(py::module_& module) {
  using Result = MonitorResult;
  py::class_<Result>(module, "MonitorResult")
      .def_readonly("converged", &Result::converged)
      .def_readonly("reasons", &Result::reasons)
      .def_readonly("worst", &Result::worst)
      .def_readonly("more_draws", &Result::more_draws)
      .def_readonly("draws", &Result::draws)
      .def_readonly("fresh", &Result::fresh)
      .def_readonly("warnings", &Result::warnings)
      .def_readonly("not_checked", &Result::not_checked)
      .def_readonly("notes", &Result::notes)
      .def_property_readonly("summary",
                             [](const Result& result) {
                               return result.summary ? to_python(*result.summary) : py::none();
                             })
      .def_property_readonly("multivariate",
                             [](const Result& result) { return result.multivariate.get(); })
      .def("is_of_same_check", [](const Result& result, const Result& other) {
        return result.summary == other.summary;
      });
}

void bind_monitor(py::module_& module) {
  bind_enum<MonitorMode>(module, "MonitorMode",
                         {{"exact", MonitorMode::exact}, {"streaming", MonitorMode::streaming}});
  bind_options<StoppingRule>(module, "StoppingRule")
      .def_readwrite("min_draws", &StoppingRule::min_draws)
      .def_readwrite("rhat", &StoppingRule::rhat)
      .def_readwrite("ess_bulk", &StoppingRule::ess_bulk)
      .def_readwrite("ess_tail", &StoppingRule::ess_tail)
      .def_readwrite("mcse", &StoppingRule::mcse)
      .def_readwrite("mcse_relative", &StoppingRule::mcse_relative)
      .def_readwrite("mpsrf", &StoppingRule::mpsrf)
      .def_readwrite("trace_ratio", &StoppingRule::trace_ratio)
      .def_readwrite("det_ratio", &StoppingRule::det_ratio)
      .def_readwrite("burn_in", &StoppingRule::burn_in)
      .def_readwrite("consecutive", &StoppingRule::consecutive)
      .def_readwrite("growth", &StoppingRule::growth);
  bind_options<SamplerStatistics>(module, "SamplerStatistics")
      .def_readwrite("divergent", &SamplerStatistics::divergent)
      .def_readwrite("tree_depth", &SamplerStatistics::tree_depth)
      .def_readwrite("energy", &SamplerStatistics::energy)
      .def_readwrite("max_tree_depth", &SamplerStatistics::max_tree_depth)
      .def_readwrite("at_max_tree_depth", &SamplerStatistics::at_max_tree_depth);
  bind_monitor_result(module);
  py::class_<AnyMonitor>(module, "Monitor")
      .def_static("require_size", core().require_monitor_size)
      .def(py::init(&new_monitor))
      .def("draws", &AnyMonitor::draws)
      .def("push", push)
      .def("check", check)
      .def("save", save);
}

}  // namespace bindings

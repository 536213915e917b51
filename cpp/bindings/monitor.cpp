#include <mixwell/monitor.hpp>

#include "multivariate.hpp"
#include "statistics.hpp"
#include "summary.hpp"

namespace bindings {

static std::unique_ptr<Monitor> make_monitor(Index chains, const std::vector<std::string>& names,
                                             bool streaming, const py::dict& settings,
                                             const py::object& state) {
  const auto limit = [&](const char* key) { return settings[key].cast<std::optional<double>>(); };
  const StoppingRule rule{Index(*limit("min_draws")),
                          limit("rhat"),
                          limit("ess_bulk"),
                          limit("ess_tail"),
                          limit("mcse"),
                          limit("mcse_relative"),
                          limit("mpsrf"),
                          limit("trace_ratio"),
                          limit("det_ratio"),
                          *limit("burn_in"),
                          Index(*limit("consecutive")),
                          *limit("growth")};
  const MonitorOptions options{streaming ? MonitorMode::streaming : MonitorMode::exact, rule,
                               names};
  if (state.is_none()) return std::make_unique<Monitor>(chains, std::ssize(names), options);
  const auto values = state.cast<py::array_t<double, py::array::c_style | py::array::forcecast>>();
  return std::make_unique<Monitor>(chains, std::ssize(names), options,
                                   std::span(values.data(), values.size()));
}

/// Stands for the full check that a result came from.
struct CheckIdentity {
  std::shared_ptr<const Summary> summary;
};

/// The statistics are left out if they are those of the check that the caller has `seen`.
static py::dict check(Monitor& monitor, bool force, int threads, const CheckIdentity* seen) {
  const MonitorResult r = run(threads, monitor.chains() * monitor.draws(0),
                              [&](auto& on) { return monitor.check(force, on); });
  py::dict out;
  put(out, "converged", r.converged);
  put(out, "reasons", r.reasons);
  put(out, "worst", r.worst);
  put(out, "more_draws", r.more_draws);
  put(out, "draws", r.draws);
  put(out, "fresh", r.fresh);
  put(out, "warnings", r.warnings);
  put(out, "not_checked", r.not_checked);
  put(out, "notes", r.notes);
  if (!r.summary || (seen && seen->summary == r.summary)) return out;
  put(out, "identity", CheckIdentity{r.summary});
  put(out, "summary", summary_array(r.summary->rows));
  if (r.multivariate) put(out, "multivariate", criteria_dict(*r.multivariate));
  return out;
}

static void push(Monitor& monitor, Index chain, py::array block, std::optional<py::dict> sampler) {
  monitor.push_block(chain, view(block), sampler ? statistics_of(*sampler) : SamplerStatistics{});
}

void register_monitor(py::module_& module) {
  py::class_<CheckIdentity>(module, "CheckIdentity", py::module_local());
  py::class_<Monitor>(module, "Monitor", py::module_local())
      .def_static("require_size", &Monitor::require_size)
      .def(py::init(&make_monitor))
      .def("draws", &Monitor::draws)
      .def("push", push)
      .def("check", check)
      .def("save", [](Monitor& monitor) {
        return to_array(run(1, 0, [&](auto&) { return monitor.save(); }));
      });
}

}  // namespace bindings

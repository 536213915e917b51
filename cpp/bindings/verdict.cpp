// The verdict, and the sampler's figures.
#include "binding.hpp"

namespace bindings {

/// Not inlined, since there are many calls and pybind11's conversions are slow to compile.
template <class Value>
MIXWELL_NOINLINE void put(py::dict& out, const char* key, const Value& value) {
  out[key] = value;
}

static std::vector<Index> indices_of(py::handle array) {
  const auto values = array.cast<py::array_t<Index, py::array::c_style | py::array::forcecast>>();
  return {values.data(), values.data() + values.size()};
}

/// One of the arrays under the names of `_run/statistics.py`, with the step as its first axis.
static std::vector<double> statistic(const py::dict& given, const char* name) {
  return given.contains(name) ? given[name].cast<std::vector<double>>() : std::vector<double>();
}

static SamplerStatistics statistics_of(const py::dict& given) {
  return {statistic(given, "divergent"), statistic(given, "tree_depth"), statistic(given, "energy"),
          given["depth_limit"].cast<Index>(), statistic(given, "at_depth_limit")};
}

static py::dict finding_dict(const Finding& finding) {
  py::dict out;
  put(out, "kind", name_of(finding.kind));
  put(out, "severity", name_of(finding.severity));
  put(out, "parameters", finding.parameters);
  put(out, "chains", finding.chains);
  put(out, "message", finding.message);
  put(out, "advice", finding.advice);
  put(out, "burn_in", finding.burn_in);
  put(out, "more_draws", finding.more_draws);
  put(out, "total_burn_in", finding.total_burn_in);
  put(out, "affected", finding.affected);
  put(out, "direction", py::cast(finding.direction).attr("tolist")());
  return out;
}

static DiagnoseOptions diagnose_options(const py::dict& given) {
  DiagnoseOptions options;
  options.rhat_threshold = given["rhat_threshold"].cast<double>();
  options.ess_threshold = given["ess_threshold"].cast<double>();
  options.alpha = given["alpha"].cast<double>();
  options.sampler = statistics_of(given);
  options.chain_labels = given["chain_labels"].cast<std::vector<std::string>>();
  options.dropped_draws = given["dropped"].cast<Index>();
  options.draw_numbers = indices_of(given["draw_numbers"]);
  options.draw_noun = given["draw_noun"].cast<std::string>();
  options.ensemble = given["ensemble"].cast<bool>();
  options.superchain_ids = indices_of(given["superchains"]);
  return options;
}

/// Its tables take a twentieth of a small run, in which other threads may go on.
static std::unique_ptr<Examination> start_examination(const py::dict& given) {
  const auto axes = given["axes"].cast<detail::Axes>();
  DiagnoseOptions options = diagnose_options(given);
  const auto parameters = given["parameters"].cast<Index>();
  std::vector<Index> lengths = indices_of(given["lengths"]);
  std::vector<Index> padded_lengths = indices_of(given["padded_lengths"]);
  const py::gil_scoped_release no_gil;
  return core().new_examination(std::move(options), parameters, std::move(lengths),
                                std::move(padded_lengths), axes);
}

/// `blocks(width)` yields the parameters in order, and `name(index)` names one.
static py::dict examine(py::function blocks, int threads, py::function name,
                        const py::dict& given) {
  const auto examination = start_examination(given);
  for (py::handle block : blocks(examination->window())) {
    const DrawsView draws = view(block.cast<py::array>());
    examination->add(draws, Call(threads, draws.total_draws()).execution());
  }
  const Diagnosis result = examination->finish([&](Index p) { return name(p).cast<std::string>(); },
                                               given["layout_fix"].cast<std::string>());
  py::list findings;
  for (const Finding& finding : result.findings) findings.append(finding_dict(finding));
  py::dict out;
  put(out, "status", name_of(result.status));
  put(out, "table", to_python(result.summary));
  put(out, "chains", examination->summarised_shape().first);
  put(out, "draws", examination->summarised_shape().second);
  put(out, "findings", findings);
  put(out, "coverage", result.coverage);
  put(out, "nested_rhat", result.largest_nested_rhat);
  put(out, "checked", result.checked);
  put(out, "not_checked", result.not_checked);
  return out;
}

/// Of one chain of `draws` draws, in the order that `_stats/sampler_summary.py` reads them.
static std::vector<double> chain_figures(const py::dict& given, Index draws) {
  detail::require(draws > 0, "draws", "be at least 1", draws);
  const SamplerRecord record{statistics_of(given), statistic(given, "acceptance"),
                             statistic(given, "step_size"), statistic(given, "leapfrog_steps"),
                             statistic(given, "seconds")};
  const ChainFigures f = core().figures_of(record, 0, 1, draws);
  return {f.divergences,    f.depth_limit_hits, f.acceptance, f.step_size,
          f.leapfrog_steps, f.e_bfmi,           f.seconds};
}

/// (chain, draw after the first).
static py::array moves(py::array array) {
  const DrawsView draws = view(array);
  std::vector<std::vector<char>> moved;
  for (Index c = 0; c < draws.chains(); ++c) moved.push_back(core().moves_of(draws, c));
  return column<bool>(Rows(moved));
}

void bind_verdict(py::module_& module) {
  using enum detail::Axes;
  bind_enum<detail::Axes>(module, "Axes",
                          {{"stated", stated}, {"declared", declared}, {"assumed", assumed}});
  module.def("chain_figures", chain_figures);
  module.def("moves", moves);
  module.def("diagnose", examine);
  module.def("judged_length", core().judged_length);
  module.def("lengths_before_padding", [](py::array draws, const std::vector<Index>& lengths) {
    const DrawsView all = view(draws);
    const auto fits = [&](Index length) { return length <= all.draws(); };
    if (std::ssize(lengths) != all.chains() || !std::all_of(lengths.begin(), lengths.end(), fits))
      throw py::value_error("lengths must fit the draws");
    return core().lengths_before_padding(all, lengths);
  });
}

}  // namespace bindings

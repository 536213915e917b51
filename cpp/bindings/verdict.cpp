// A whole run: the draws in use, the verdict, and the sampler's figures.
#include <numeric>

#include "binding.hpp"

namespace bindings {

using detail::RunDescription;

/// `blocks(width)` yields the arrays. The source is called without the GIL, and keeps none.
static detail::BlockSource source_of(const py::function& blocks) {
  return [&blocks](Index width, const std::function<void(const DrawsView&)>& take) {
    const py::gil_scoped_acquire gil;
    for (py::handle block : blocks(width)) {
      const DrawsView draws = view(block.cast<py::array>());
      const py::gil_scoped_release no_gil;
      take(draws);
    }
  };
}

static Index total_draws(const RunDescription& run) {
  return std::accumulate(run.lengths.begin(), run.lengths.end(), Index(0));
}

static detail::Cut choose_cut(const RunDescription& run, const py::function& blocks, int threads) {
  return core().choose_cut(run, source_of(blocks), Call(threads, total_draws(run)).execution());
}

static Diagnosis verdict(const RunDescription& run, const py::function& blocks,
                         const py::function& name, int threads) {
  const detail::Namer namer = [&name](Index p) {
    const py::gil_scoped_acquire gil;
    return name(p).cast<std::string>();
  };
  const Call call(threads, total_draws(run));
  return core().verdict(run, 0, source_of(blocks), namer, call.execution());
}

static std::vector<Index> lengths_before_padding(const py::array& draws,
                                                 const std::vector<Index>& lengths) {
  const DrawsView all = view(draws);
  const auto fits = [&](Index length) { return length <= all.draws(); };
  if (std::ssize(lengths) != all.chains() || !std::ranges::all_of(lengths, fits))
    throw py::value_error("lengths must fit the draws");
  return core().lengths_before_padding(all, lengths);
}

/// (chain, draw after the first).
static py::array moves(const py::array& array) {
  const DrawsView draws = view(array);
  std::vector<std::vector<char>> moved;
  for (Index c = 0; c < draws.chains(); ++c)
    moved.push_back(core().moves_of(draws, c, draws.draws()));
  return column<bool>(Rows(moved));
}

/// A long run has too many for a list.
static void set_draw_numbers(DiagnoseOptions& options, const std::vector<double>& numbers) {
  options.draw_numbers.assign(numbers.begin(), numbers.end());
}

static void bind_description(py::module_& module) {
  using enum detail::Axes;
  bind_enum<detail::Axes>(module, "Axes",
                          {{"stated", stated}, {"declared", declared}, {"assumed", assumed}});
  bind_options<BurnIn>(module, "BurnIn")
      .def_readwrite("draws", &BurnIn::draws)
      .def_readwrite("fraction", &BurnIn::fraction)
      .def_readwrite("automatic", &BurnIn::automatic);
  bind_options<Wording>(module, "Wording")
      .def_readwrite("exclude", &Wording::exclude)
      .def_readwrite("depth_limit", &Wording::depth_limit)
      .def_readwrite("layout_advice", &Wording::layout_advice);
  using Options = DiagnoseOptions;
  bind_options<Options>(module, "DiagnoseOptions")
      .def_readwrite("rhat_threshold", &Options::rhat_threshold)
      .def_readwrite("ess_threshold", &Options::ess_threshold)
      .def_readwrite("alpha", &Options::alpha)
      .def_readwrite("sampler", &Options::sampler)
      .def_readwrite("chain_labels", &Options::chain_labels)
      .def_readwrite("dropped_draws", &Options::dropped_draws)
      .def_property("draw_numbers", nullptr, set_draw_numbers)
      .def_readwrite("draw_noun", &Options::draw_noun)
      .def_readwrite("ensemble", &Options::ensemble)
      .def_readwrite("superchain_ids", &Options::superchain_ids)
      .def_readwrite("burn_in", &Options::burn_in)
      .def_readwrite("wording", &Options::wording);
  bind_options<RunDescription>(module, "RunDescription")
      .def_readwrite("options", &RunDescription::options)
      .def_readwrite("parameters", &RunDescription::parameters)
      .def_readwrite("lengths", &RunDescription::lengths)
      .def_readwrite("padded_lengths", &RunDescription::padded_lengths)
      .def_readwrite("axes", &RunDescription::axes);
  bind_options<SamplerRecord>(module, "SamplerRecord")
      .def_readwrite("statistics", &SamplerRecord::statistics)
      .def_readwrite("acceptance", &SamplerRecord::acceptance)
      .def_readwrite("step_size", &SamplerRecord::step_size)
      .def_readwrite("leapfrog_steps", &SamplerRecord::leapfrog_steps)
      .def_readwrite("seconds", &SamplerRecord::seconds);
}

static void bind_results(py::module_& module) {
  py::class_<Note>(module, "Note")
      .def_readonly("text", &Note::text)
      .def_readonly("caution", &Note::caution);
  py::class_<detail::Cut>(module, "Cut")
      .def_readonly("draws", &detail::Cut::draws)
      .def_readonly("note", &detail::Cut::note);
  py::class_<DrawsInUse>(module, "DrawsInUse")
      .def_readonly("chains", &DrawsInUse::chains)
      .def_readonly("draws", &DrawsInUse::draws)
      .def_readonly("note", &DrawsInUse::note);
  py::class_<Finding>(module, "Finding")
      .def_property_readonly("kind", [](const Finding& found) { return name_of(found.kind); })
      .def_property_readonly("severity",
                             [](const Finding& found) { return name_of(found.severity); })
      .def_readonly("parameters", &Finding::parameters)
      .def_readonly("chains", &Finding::chains)
      .def_readonly("message", &Finding::message)
      .def_readonly("advice", &Finding::advice)
      .def_readonly("burn_in", &Finding::burn_in)
      .def_readonly("more_draws", &Finding::more_draws)
      .def_readonly("direction", &Finding::direction)
      .def_readonly("total_burn_in", &Finding::total_burn_in)
      .def_readonly("affected", &Finding::affected);
  py::class_<Diagnosis>(module, "Diagnosis")
      .def_property_readonly("status", [](const Diagnosis& found) { return name_of(found.status); })
      .def_property_readonly("table",
                             [](const Diagnosis& found) { return to_python(found.summary); })
      .def_property_readonly("used", [](const Diagnosis& found) { return found.summary.used; })
      .def_readonly("findings", &Diagnosis::findings)
      .def_readonly("coverage", &Diagnosis::coverage)
      .def_readonly("checked", &Diagnosis::checked)
      .def_readonly("not_checked", &Diagnosis::not_checked)
      .def_readonly("largest_nested_rhat", &Diagnosis::largest_nested_rhat)
      .def_readonly("notes", &Diagnosis::notes)
      .def_readonly("depth_limit_unknown", &Diagnosis::depth_limit_unknown);
  bind_columns<ChainFigures>(module, "ChainColumns",
                             MIXWELL_FIELDS(ChainFigures, divergences, depth_limit_hits, acceptance,
                                            step_size, leapfrog_steps, e_bfmi, seconds));
  py::class_<SamplerSummary>(module, "SamplerSummary")
      .def_property_readonly("chains",
                             [](const SamplerSummary& found) { return to_python(found.chains); })
      .def_readonly("ess_per_gradient", &SamplerSummary::ess_per_gradient)
      .def_readonly("ess_per_second", &SamplerSummary::ess_per_second);
}

void bind_verdict(py::module_& module) {
  bind_description(module);
  bind_results(module);
  module.def("lengths_before_padding", lengths_before_padding);
  module.def("are_surely_swapped", core().are_surely_swapped);
  module.def("choose_cut", choose_cut);
  module.def("draws_in_use", [](const RunDescription& run) { return core().in_use(run, 0); });
  module.def("verdict", verdict);
  module.def("sampler_figures", core().figures_of);
  module.def("moves", moves);
}

}  // namespace bindings

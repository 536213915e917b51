#include <mixwell/rank_histogram.hpp>

#include "../compiled/examination.hpp"
#include "statistics.hpp"
#include "summary.hpp"

namespace bindings {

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
  put(out, "direction", finding.direction);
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
  options.draw_numbers = vector_of<Index>(given["draw_numbers"]);
  options.draw_noun = given["draw_noun"].cast<std::string>();
  options.ensemble = given["ensemble"].cast<bool>();
  options.superchain_ids = vector_of<Index>(given["superchains"]);
  return options;
}

/// Its tables take a twentieth of a small run, in which other threads may go on.
static compiled::Examination start_examination(const py::dict& given, detail::Axes axes) {
  DiagnoseOptions options = diagnose_options(given);
  const auto parameters = given["parameters"].cast<Index>();
  std::vector<Index> lengths = vector_of<Index>(given["lengths"]);
  std::vector<Index> padded_lengths = vector_of<Index>(given["padded_lengths"]);
  const py::gil_scoped_release no_gil;
  return compiled::Examination(std::move(options), parameters, std::move(lengths),
                               std::move(padded_lengths), axes);
}

/// `blocks(width)` yields the parameters in order, and `name(index)` names one.
static py::dict examine(py::function blocks, int threads, py::function name,
                        const py::dict& given) {
  using detail::Axes;
  const Axes axes = choose<Axes>(
      "axes", given["axes"].cast<std::string>(),
      {{"stated", Axes::stated}, {"declared", Axes::declared}, {"assumed", Axes::assumed}});
  compiled::Examination examination = start_examination(given, axes);
  for (py::handle block : blocks(examination.window())) {
    run(block.cast<py::array>(), threads, [&](const DrawsView& draws, const Execution& execution) {
      examination.add(draws, execution);
      return true;
    });
  }
  const Diagnosis result = examination.finish([&](Index p) { return name(p).cast<std::string>(); },
                                              given["layout_fix"].cast<std::string>());
  py::list findings;
  for (const Finding& finding : result.findings) findings.append(finding_dict(finding));
  py::dict out;
  put(out, "status", name_of(result.status));
  put(out, "table", summary_array(result.summary.rows));
  put(out, "chains", examination.summarised_shape().first);
  put(out, "draws", examination.summarised_shape().second);
  put(out, "findings", findings);
  put(out, "coverage", result.coverage);
  put(out, "nested_rhat", result.largest_nested_rhat);
  put(out, "checked", result.checked);
  put(out, "not_checked", result.not_checked);
  return out;
}

void register_diagnose(py::module_& module) {
  module.def("diagnose", examine);
  module.def("judged_length", compiled::judged_length);
  module.def("lengths_before_padding", [](py::array draws, const std::vector<Index>& lengths) {
    const DrawsView all = view(draws);
    const auto fits = [&](Index length) { return length <= all.draws(); };
    if (std::ssize(lengths) != all.chains() || !std::all_of(lengths.begin(), lengths.end(), fits))
      throw py::value_error("lengths must fit the draws");
    return compiled::lengths_before_padding(all, lengths);
  });

  // Of the first parameter: a row for each chain, then the band, for a run of at least `least_ess`.
  const auto ranks = [](py::array draws, int threads, Index bins, double confidence,
                        double least_ess) {
    RankHistogram r = run(draws, threads, [&](auto& x, auto& on) {
      return rank_histogram(x, bins, confidence, on);
    })[0];
    const double longest = std::max(1.0, double(draws.shape(0) * draws.shape(1)) / least_ess);
    for (double& width : r.band)
      width *= std::sqrt(std::min(1.0, longest / r.autocorrelation_time));
    r.shares.push_back(r.band);
    return to_array(r.shares);
  };
  module.def("rank_histogram", ranks, py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg("least_ess") = 0.0);
}

}  // namespace bindings

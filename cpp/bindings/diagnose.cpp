#include <mixwell/diagnose.hpp>
#include <mixwell/rank_histogram.hpp>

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
  put(out, "direction", finding.direction);
  return out;
}

void register_diagnose(py::module_& module) {
  using Values = std::vector<double>;
  // `blocks(width)` yields the parameters in order, and `name(index)` names one.
  module.def("diagnose", [](py::function blocks, int threads, py::function name, Index chains,
                            Index draws, Index parameters, double rhat, double ess, double alpha,
                            const Values& divergent, const Values& tree_depth, const Values& energy,
                            Index max_tree_depth) {
    detail::Examiner examiner(
        chains, draws, parameters,
        {rhat, ess, alpha, {}, {divergent, tree_depth, energy, max_tree_depth}});
    for (py::handle block : blocks(examiner.window()))
      run(block.cast<py::array>(), threads,
          [&](auto& x, auto& on) { return examiner.add(x, on), 0; });
    const Diagnosis result = examiner.finish([&](Index p) { return name(p).cast<std::string>(); });
    py::list findings;
    for (const Finding& finding : result.findings) findings.append(finding_dict(finding));
    return py::make_tuple(name_of(result.status), summary_array(result.summary.rows), findings,
                          result.coverage);
  });

  // Of the first parameter: a row for each chain, then the band.
  module.def("rank_histogram", [](py::array draws, int threads, Index bins, double confidence) {
    RankHistogram r = run(draws, threads, [&](auto& x, auto& on) {
      return rank_histogram(x, bins, confidence, on);
    })[0];
    r.shares.push_back(r.band);
    return to_array(r.shares);
  });
}

}  // namespace bindings

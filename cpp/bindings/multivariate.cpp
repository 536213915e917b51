#include "multivariate.hpp"

#include <mixwell/evolution.hpp>
#include <mixwell/multivariate_ess.hpp>
#include <mixwell/r_minus_1.hpp>

namespace bindings {

static py::dict left_out_dict(const LeftOut& left_out) {
  py::dict out;
  put(out, "constant", left_out.constant);
  put(out, "non_finite", left_out.non_finite);
  put(out, "redundant", left_out.redundant);
  return out;
}

py::dict criteria_dict(const MultivariatePsrf& r) {
  py::dict out = left_out_dict(r.left_out);
  put(out, "mpsrf", r.mpsrf);
  put(out, "max_root", r.max_root);
  put(out, "trace_ratio", r.trace_ratio);
  put(out, "det_ratio", r.det_ratio);
  put(out, "r_minus_1", r.r_minus_1);
  put(out, "max_psrf", r.max_psrf);
  put(out, "log_det_pooled", r.log_det_pooled);
  put(out, "log_det_within", r.log_det_within);
  put(out, "eigenvalues", to_array(r.eigenvalues));
  put(out, "direction", to_array(r.direction));
  put(out, "rank", r.rank);
  put(out, "stuck", r.stuck);
  put(out, "too_wide", r.too_wide);
  return out;
}

static void register_evolution(py::module_& module) {
  module.def("even_lengths", even_lengths);
  module.def("holds_from", [](const std::vector<Index>& lengths, const Array& values,
                              double threshold, bool above) {
    const auto table = values.unchecked<2>();
    std::vector<double> curve(table.shape(0)), found;
    for (Index p = 0; p < table.shape(1); ++p) {
      for (Index k = 0; k < table.shape(0); ++k) curve[k] = table(k, p);
      found.push_back(holds_from(lengths, curve, threshold, above));
    }
    return to_array(found);
  });
  // The rows are the values at each length, the numerators, the denominators, and `unsettled`.
  module.def("evolution", [](py::array draws, int threads, const std::string& name,
                             const std::vector<Index>& lengths, std::optional<double> burn_in,
                             double prob, double order, std::optional<bool> corrected) {
    using S = Statistic;
    const auto statistic = choose<S>("statistic", name,
                                     {{"psrf", S::psrf},
                                      {"interval", S::interval},
                                      {"coverage", S::coverage},
                                      {"moment", S::moment},
                                      {"rhat", S::rhat},
                                      {"ess_bulk", S::ess_bulk},
                                      {"ess_tail", S::ess_tail}});
    const EvolutionOptions options{lengths, burn_in, prob, order, corrected};
    const Evolution r = run(
        draws, threads, [&](auto& x, auto& on) { return evolution(x, statistic, options, on); });
    Array curves = to_array(r.points, &Ratio::value, &Ratio::numerator, &Ratio::denominator);
    return stack(curves.reshape({Index(-1), std::ssize(r.unsettled)}), to_array(r.unsettled));
  });
  module.def("multivariate_evolution",
             [](py::array draws, int threads, const std::vector<Index>& lengths,
                std::optional<double> burn_in, double memory_limit) {
               const auto r = run(draws, threads, [&](auto& x, auto& on) {
                 return multivariate_evolution(x, {lengths, burn_in}, memory_limit, on);
               });
               py::list points;
               for (const MultivariatePsrf& point : r.points) points.append(criteria_dict(point));
               return py::make_tuple(points, r.unsettled);
             });
}

/// Of (draw, parameter) arrays, which may differ in length.
static double r_minus_1_of(const std::vector<py::array_t<double, py::array::c_style>>& chains) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  std::vector<Eigen::Map<const Rows>> maps;
  for (const auto& chain : chains) maps.emplace_back(chain.data(), chain.shape(0), chain.shape(1));
  return run(1, 0, [&](auto& on) { return r_minus_1(maps, on); });
}

void register_multivariate(py::module_& module) {
  module.def("r_minus_1", r_minus_1_of);
  using detail::DiagonalEntry;
  module.attr("default_memory_limit") = default_memory_limit;
  module.def("require_matrix_fits", detail::require_matrix_fits);

  // These two give the trace ratio of draws that come a block at a time.
  module.def("diagonals", [](py::array draws, int threads) {
    return to_array(run(draws, threads, detail::diagonals), &DiagonalEntry::pooled,
                    &DiagonalEntry::within, &DiagonalEntry::scale, &DiagonalEntry::flags);
  });
  module.def("screen", [](const Array& diagonals, Index chains, Index draws) {
    std::vector<DiagonalEntry> entries;
    for (Index p = 0; p < diagonals.shape(1); ++p)
      entries.push_back(
          {diagonals.at(0, p), diagonals.at(1, p), diagonals.at(2, p), Flags(diagonals.at(3, p))});
    MultivariatePsrf result;
    detail::screen(entries, chains, draws, result);
    return criteria_dict(result);
  });

  module.def("multivariate_psrf", [](py::array draws, int threads, double memory_limit) {
    return criteria_dict(run(
        draws, threads, [&](auto& x, auto& on) { return multivariate_psrf(x, memory_limit, on); }));
  });
  module.def("multivariate_ess",
             [](py::array draws, int threads, Index batch_size, double memory_limit) {
               const MultivariateEss r = run(draws, threads, [&](auto& x, auto& on) {
                 return multivariate_ess(x, batch_size, memory_limit, on);
               });
               py::dict out = left_out_dict(r.left_out);
               put(out, "ess", r.ess);
               put(out, "rank", r.rank);
               put(out, "batch_size", r.batch_size);
               put(out, "batches", r.batches);
               return out;
             });
  module.def("minimum_ess", minimum_ess);
  register_evolution(module);
}

}  // namespace bindings

// The statistics that take all parameters together.
#include "binding.hpp"

namespace bindings {

using detail::DiagonalEntry;

/// What the columns that `diagonals` gave tell, for draws that come a block at a time.
static MultivariatePsrf screen(const py::object& diagonals, Index chains, Index draws) {
  const auto field = [&](const char* name) {
    return diagonals.attr(name).cast<std::vector<double>>();
  };
  const std::vector<double> pooled = field("pooled");
  const std::vector<double> within = field("within");
  const std::vector<double> scale = field("scale");
  const std::vector<double> flags = field("flags");
  std::vector<DiagonalEntry> entries;
  for (std::size_t p = 0; p < pooled.size(); ++p)
    entries.push_back({pooled[p], within.at(p), scale.at(p), Flags(flags.at(p))});
  MultivariatePsrf result;
  core().screen(entries, chains, draws, result);
  return result;
}

/// One chain, (draw, parameter), as a `StridedMatrix`.
struct ChainMatrix {
  using Scalar = double;
  using Array = py::array_t<double, py::array::c_style>;
  Array values;

  const double* data() const { return values.data(); }
  Index rows() const { return values.shape(0); }
  Index cols() const { return values.shape(1); }
  Index rowStride() const { return cols(); }
  Index colStride() const { return 1; }
};

/// The chains may differ in length.
static double r_minus_1(const std::vector<ChainMatrix::Array>& arrays) {
  std::vector<ChainMatrix> chains;
  for (const ChainMatrix::Array& array : arrays) chains.push_back({array});
  const DrawsArgument draws(chains);
  return core().r_minus_1(draws, Call(1, 0).execution());
}

static MultivariatePsrf multivariate_psrf(const py::array& draws, int threads,
                                          double memory_limit) {
  return run(core().multivariate_psrf, draws, threads, memory_limit);
}

static MultivariateEss multivariate_ess(const py::array& draws, int threads, Index batch_size,
                                        double memory_limit) {
  return run(core().multivariate_ess, draws, threads, batch_size, memory_limit);
}

static MultivariateEvolution multivariate_evolution(const py::array& draws, int threads,
                                                    const std::vector<Index>& lengths,
                                                    std::optional<double> burn_in,
                                                    double memory_limit) {
  const EvolutionOptions options{lengths, burn_in};
  return run(core().multivariate_evolution, draws, threads, options, memory_limit);
}

void bind_multivariate(py::module_& module) {
  module.attr("default_memory_limit") = default_memory_limit;
  module.def("require_matrix_fits", core().require_matrix_fits);

  py::class_<LeftOut>(module, "LeftOut")
      .def_readonly("constant", &LeftOut::constant)
      .def_readonly("non_finite", &LeftOut::non_finite)
      .def_readonly("redundant", &LeftOut::redundant);
  py::class_<MultivariatePsrf>(module, "MultivariatePsrf")
      .def_readonly("mpsrf", &MultivariatePsrf::mpsrf)
      .def_readonly("max_root", &MultivariatePsrf::max_root)
      .def_readonly("trace_ratio", &MultivariatePsrf::trace_ratio)
      .def_readonly("det_ratio", &MultivariatePsrf::det_ratio)
      .def_readonly("max_psrf", &MultivariatePsrf::max_psrf)
      .def_readonly("log_det_pooled", &MultivariatePsrf::log_det_pooled)
      .def_readonly("log_det_within", &MultivariatePsrf::log_det_within)
      .def_readonly("eigenvalues", &MultivariatePsrf::eigenvalues)
      .def_readonly("direction", &MultivariatePsrf::direction)
      .def_readonly("rank", &MultivariatePsrf::rank)
      .def_readonly("left_out", &MultivariatePsrf::left_out)
      .def_readonly("stuck", &MultivariatePsrf::stuck)
      .def_readonly("too_wide", &MultivariatePsrf::too_wide)
      .def_readonly("r_minus_1", &MultivariatePsrf::r_minus_1);
  module.def("multivariate_psrf", multivariate_psrf);
  module.def("r_minus_1", r_minus_1);

  bind_columns<DiagonalEntry>(module, "DiagonalColumns")
      .field("pooled", &DiagonalEntry::pooled)
      .field("within", &DiagonalEntry::within)
      .field("scale", &DiagonalEntry::scale)
      .field("flags", &DiagonalEntry::flags);
  bind_kernel(module, "diagonals", core().diagonals);
  module.def("screen", screen);

  py::class_<MultivariateEss>(module, "MultivariateEss")
      .def_readonly("ess", &MultivariateEss::ess)
      .def_readonly("rank", &MultivariateEss::rank)
      .def_readonly("batch_size", &MultivariateEss::batch_size)
      .def_readonly("batches", &MultivariateEss::batches)
      .def_readonly("left_out", &MultivariateEss::left_out);
  module.def("multivariate_ess", multivariate_ess);
  module.def("minimum_ess", core().minimum_ess);

  py::class_<MultivariateEvolution>(module, "MultivariateEvolution")
      .def_readonly("points", &MultivariateEvolution::points)
      .def_readonly("unsettled", &MultivariateEvolution::unsettled);
  module.def("multivariate_evolution", multivariate_evolution);
}

}  // namespace bindings

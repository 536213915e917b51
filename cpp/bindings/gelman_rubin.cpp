#include <mixwell/brooks_gelman.hpp>

#include "call.hpp"

namespace bindings {

static Transform transform_named(const std::string& name) {
  using enum Transform;
  return choose<Transform>(
      "transform", name,
      {{"identity", identity}, {"log", log}, {"logit", logit}, {"fisher_z", fisher_z}});
}

static Array ratio_array(const std::vector<Ratio>& rows) {
  return to_array(rows, &Ratio::value, &Ratio::numerator, &Ratio::denominator, &Ratio::flags);
}

void register_gelman_rubin(py::module_& module) {
  module.def("gelman_rubin", [](py::array draws, int threads, double confidence,
                                const std::string& correction, const std::string& transform) {
    const GelmanRubinOptions options{
        confidence,
        choose<Correction>("correction", correction,
                           {{"brooks_gelman", Correction::brooks_gelman},
                            {"gelman_rubin", Correction::gelman_rubin},
                            {"none", Correction::none}}),
        transform_named(transform)};
    using R = GelmanRubin;
    return to_array(
        run(draws, threads, [&](auto& x, auto& on) { return gelman_rubin(x, options, on); }),
        &R::psrf, &R::psrf_upper, &R::between, &R::within, &R::pooled, &R::df, &R::mean, &R::lower,
        &R::upper, &R::q2_5, &R::q25, &R::q50, &R::q75, &R::q97_5, &R::flags);
  });
  module.def("functional_interval", [](const std::vector<double>& values, const std::string& scale,
                                       double confidence) {
    const FunctionalInterval r = functional_interval(values, transform_named(scale), confidence);
    return py::make_tuple(r.estimate, r.lower, r.upper, r.standard_error, r.df);
  });
  module.def("interval_psrf", [](py::array draws, int threads, double prob, bool corrected) {
    return ratio_array(run(
        draws, threads, [&](auto& x, auto& on) { return interval_psrf(x, prob, corrected, on); }));
  });
  module.def("moment_psrf", [](py::array draws, int threads, double order, bool corrected) {
    return ratio_array(run(
        draws, threads, [&](auto& x, auto& on) { return moment_psrf(x, order, corrected, on); }));
  });
  module.def("coverage", [](py::array draws, int threads, double prob) {
    return ratio_array(
        run(draws, threads, [&](auto& x, auto& on) { return coverage(x, prob, on); }));
  });
}

}  // namespace bindings

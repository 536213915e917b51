#include <mixwell/geweke.hpp>
#include <mixwell/heidelberger_welch.hpp>
#include <mixwell/raftery_lewis.hpp>

#include "call.hpp"

namespace bindings {

void register_single_chain(py::module_& module) {
  // The items are the chains, once for each start.
  module.def("geweke", [](py::array draws, int threads, double first, double last,
                          const std::string& method, const std::vector<Index>& starts) {
    const GewekeOptions options{
        first, last,
        choose<SpectralMethod>("method", method,
                               {{"ar", SpectralMethod::ar}, {"hac", SpectralMethod::hac}})};
    const auto items = run(draws, threads, [&](auto& x, auto& on) {
      std::vector<std::vector<Geweke>> all;
      for (Index start : starts)
        for (auto& chain : geweke(x.slice(start, x.draws() - start), options, on))
          all.push_back(std::move(chain));
      return all;
    });
    return to_array(items, &Geweke::z, &Geweke::p_value, &Geweke::flags);
  });
  module.def("raftery_lewis", [](py::array draws, int threads, double quantile, double accuracy,
                                 double confidence, double tolerance) {
    const RafteryLewisOptions options{quantile, accuracy, confidence, tolerance};
    using R = RafteryLewis;
    return to_array(
        run(draws, threads, [&](auto& x, auto& on) { return raftery_lewis(x, options, on); }),
        &R::burn_in, &R::total, &R::minimum, &R::dependence, &R::thin, &R::flags);
  });
  module.def(
      "heidelberger_welch", [](py::array draws, int threads, double alpha, double tolerance) {
        const HeidelbergerWelchOptions options{alpha, tolerance};
        using R = HeidelbergerWelch;
        return to_array(run(draws, threads,
                            [&](auto& x, auto& on) { return heidelberger_welch(x, options, on); }),
                        &R::stationary, &R::start, &R::p_value, &R::halfwidth_ok, &R::mean,
                        &R::halfwidth, &R::flags);
      });
  module.def("cramer_von_mises_tail", detail::cramer_von_mises_tail);
}

}  // namespace bindings

#include <mixwell/detail/support/eigen.hpp>

#include "call.hpp"

// The extra level expands MIXWELL_MODULE before pybind11 pastes it into names.
#define MIXWELL_DEFINE_MODULE(name, variable) PYBIND11_MODULE(name, variable)

MIXWELL_DEFINE_MODULE(MIXWELL_MODULE, module) {
  using namespace bindings;
  module.attr("version") = MIXWELL_VERSION;
  module.attr("compiler") = __VERSION__;
  module.attr("eigen") =
      py::make_tuple(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
  module.attr("flag_names") = flag_names;
  register_rhat(module);
  register_ess(module);
  register_summary(module);
  register_gelman_rubin(module);
  register_single_chain(module);
  register_multivariate(module);
  register_diagnose(module);
  register_monitor(module);
  register_special(module);
}

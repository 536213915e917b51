#include <mixwell/detail/support/eigen.hpp>

#include "call.hpp"

#if defined(__VERSION__)
#define MIXWELL_COMPILER __VERSION__
#else
#define MIXWELL_COMPILER "MSVC " PYBIND11_TOSTRING(_MSC_FULL_VER)
#endif

// The extra level expands MIXWELL_MODULE before pybind11 pastes it into names.
#define MIXWELL_DEFINE_MODULE(name, variable) PYBIND11_MODULE(name, variable)

MIXWELL_DEFINE_MODULE(MIXWELL_MODULE, module) {
  using namespace bindings;
  module.attr("version") = MIXWELL_VERSION;
  module.attr("compiler") = MIXWELL_COMPILER;
  module.attr("eigen") =
      py::make_tuple(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
  module.attr("flag_names") = flag_names;
  module.def("set_checkpoint", [](py::function check) { python_checkpoint = check.release(); });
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

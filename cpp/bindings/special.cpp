#include "call.hpp"

namespace bindings {

/// These are bound so that the tests can hold them against SciPy.
void register_special(py::module_& module) {
  module.def("normal_quantile", detail::normal_quantile);
  module.def("beta_quantile", detail::beta_quantile);
  module.def("f_quantile", detail::f_quantile);
  module.def("f_log_tail", detail::f_log_tail);
  module.def("chi_squared_quantile", detail::chi_squared_quantile);
}

}  // namespace bindings

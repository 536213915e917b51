#include <mixwell/rhat.hpp>

#include "call.hpp"

namespace bindings {

static RhatMethod rhat_method(const std::string& name) {
  using enum RhatMethod;
  return choose<RhatMethod>("method", name,
                            {{"rank", rank},
                             {"z_scale", z_scale},
                             {"folded", folded},
                             {"split", split},
                             {"identity", identity}});
}

void register_rhat(py::module_& module) {
  module.def("rhat", [](py::array draws, int threads, const std::string& name) {
    const RhatMethod method = rhat_method(name);
    return to_array(run(draws, threads, [&](auto& x, auto& on) { return rhat(x, method, on); }));
  });
  module.def("nested_rhat", [](py::array draws, int threads, const std::vector<Index>& ids,
                               const std::string& name) {
    const RhatMethod method = rhat_method(name);
    return to_array(
        run(draws, threads, [&](auto& x, auto& on) { return nested_rhat(x, ids, method, on); }));
  });
}

}  // namespace bindings

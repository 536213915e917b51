#pragma once

#include <mixwell/finding.hpp>

#include "call.hpp"

namespace bindings {

template <class Value>
std::vector<Value> vector_of(py::handle array) {
  const auto values = array.cast<py::array_t<Value, py::array::c_style | py::array::forcecast>>();
  return {values.data(), values.data() + values.size()};
}

/// From arrays under the names of `_run/statistics.py`, with the step as their first axis.
inline SamplerStatistics statistics_of(const py::dict& given) {
  const auto values = [&](const char* name) {
    return given.contains(name) ? vector_of<double>(given[name]) : std::vector<double>();
  };
  return {values("divergent"), values("tree_depth"), values("energy"),
          given["depth_limit"].cast<Index>(), values("at_depth_limit")};
}

}  // namespace bindings

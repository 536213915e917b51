#pragma once

#include <mixwell/finding.hpp>

#include "call.hpp"

namespace bindings {

template <class Value>
std::vector<Value> vector_of(py::handle array) {
  const auto values = array.cast<py::array_t<Value, py::array::c_style | py::array::forcecast>>();
  return {values.data(), values.data() + values.size()};
}

/// One of the arrays under the names of `_run/statistics.py`, with the step as its first axis.
inline std::vector<double> statistic(const py::dict& given, const char* name) {
  return given.contains(name) ? vector_of<double>(given[name]) : std::vector<double>();
}

inline SamplerStatistics statistics_of(const py::dict& given) {
  return {statistic(given, "divergent"), statistic(given, "tree_depth"), statistic(given, "energy"),
          given["depth_limit"].cast<Index>(), statistic(given, "at_depth_limit")};
}

}  // namespace bindings

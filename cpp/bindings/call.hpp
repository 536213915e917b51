// What every binding does: view a NumPy array, run without the GIL, and return arrays.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mixwell/detail/parameter/parameter.hpp>

namespace bindings {

namespace py = pybind11;
using namespace mixwell;
using Array = py::array_t<double>;

template <class T>
DrawsView view_as(const py::array& array) {
  constexpr Index size = sizeof(T);
  const auto stride = [&](Index axis) {
    if (array.shape(axis) > 1 && array.strides(axis) % size)
      throw py::value_error("draws must be aligned");
    return array.strides(axis) / size;
  };
  const T* data = static_cast<const T*>(array.data());
  if (array.ndim() <= 3) {
    const bool many = array.ndim() == 3;
    return {data, array.shape(0), array.shape(1), many ? array.shape(2) : 1,
            Strides{stride(0), stride(1), many ? stride(2) : 0}};
  }
  std::vector<Index> columns{0};
  for (Index axis = 2; axis < array.ndim(); ++axis) {
    std::vector<Index> finer;
    for (Index column : columns)
      for (Index k = 0; k < array.shape(axis); ++k) finer.push_back(column + k * stride(axis));
    columns = std::move(finer);
  }
  return DrawsView(data, array.shape(0), array.shape(1), 1, {stride(0), stride(1), 1})
      .with_columns(std::move(columns));
}

/// Views a (chain, draw, ...) array of native float32 or float64 in place.
inline DrawsView view(const py::array& array) {
  if (array.ndim() < 2) throw py::value_error("draws must have a chain and a draw axis");
  if (py::isinstance<py::array_t<double>>(array)) return view_as<double>(array);
  if (py::isinstance<py::array_t<float>>(array)) return view_as<float>(array);
  throw py::type_error("draws must be float32 or float64");
}

/// A Python function that may end a call by raising. Signals reach only the main thread.
inline py::handle python_checkpoint;

/// Calls `work(execution)` without the GIL, looking for Ctrl-C as it goes.
template <class Work>
auto run(int threads, Index total_draws, Work work) {
  // Each Python thread keeps the scratch memory of small calls. It is taken out while in use,
  // since a signal handler may call in again.
  thread_local std::unique_ptr<Workspace> kept;
  auto workspace = kept ? std::move(kept) : std::make_unique<Workspace>();

  using Clock = std::chrono::steady_clock;
  auto last = Clock::now();
  const auto check_signals = [&] {
    if (Clock::now() - last < std::chrono::milliseconds(50)) return;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (python_checkpoint) python_checkpoint();
    last = Clock::now();
  };
  const py::gil_scoped_release no_gil;
  const Execution execution{threads, check_signals, workspace.get()};
  auto result = work(execution);
  if (total_draws <= 1 << 16) kept = std::move(workspace);
  return result;
}

/// Calls `work(draws, execution)` in the same way.
template <class Work>
auto run(const py::array& array, int threads, Work work) {
  const DrawsView draws = view(array);
  return run(threads, draws.total_draws(),
             [&](const Execution& execution) { return work(draws, execution); });
}

inline Array to_array(const std::vector<double>& values) {
  return Array(values.size(), values.data());
}

/// (item, parameter), from [item][parameter].
inline Array to_array(const std::vector<std::vector<double>>& rows) {
  const std::size_t width = rows.empty() ? 0 : rows[0].size();
  Array out({rows.size(), width});
  for (std::size_t k = 0; k < rows.size(); ++k)
    std::copy(rows[k].begin(), rows[k].end(), out.mutable_data() + k * width);
  return out;
}

/// (field, parameter): the given members of each parameter's result.
template <class Row, class... Members>
Array to_array(const std::vector<Row>& rows, Members... members) {
  Array out({sizeof...(members), rows.size()});
  double* at = out.mutable_data();
  const auto copy = [&](auto member) {
    for (const Row& row : rows) *at++ = double(row.*member);
  };
  (copy(members), ...);
  return out;
}

/// (field, item, parameter), from [item][parameter].
template <class Row, class... Members>
Array to_array(const std::vector<std::vector<Row>>& items, Members... members) {
  Array out({sizeof...(members), items.size(), items.empty() ? 0 : items[0].size()});
  double* at = out.mutable_data();
  const auto copy = [&](auto member) {
    for (const auto& rows : items)
      for (const Row& row : rows) *at++ = double(row.*member);
  };
  (copy(members), ...);
  return out;
}

/// The rows of `top`, then those of `bottom`.
inline py::object stack(const py::array& top, const py::array& bottom) {
  return py::module_::import("numpy").attr("vstack")(py::make_tuple(top, bottom));
}

/// Not inlined, since there are many calls and pybind11's conversions are slow to compile.
template <class Value>
MIXWELL_NOINLINE void put(py::dict& out, const char* key, const Value& value) {
  out[key] = value;
}

/// The value whose name was given as `argument`.
template <class Enum>
Enum choose(const char* argument, const std::string& name,
            std::initializer_list<std::pair<const char*, Enum>> choices) {
  for (const auto& [known, value] : choices)
    if (name == known) return value;
  throw py::value_error(std::string("unknown ") + argument + ": " + name);
}

void register_rhat(py::module_& module);
void register_ess(py::module_& module);
void register_summary(py::module_& module);
void register_gelman_rubin(py::module_& module);
void register_single_chain(py::module_& module);
void register_multivariate(py::module_& module);
void register_diagnose(py::module_& module);
void register_monitor(py::module_& module);
void register_special(py::module_& module);

}  // namespace bindings

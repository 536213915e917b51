// The parser of rows of text.
#include "../text/table_parser.hpp"
#include "binding.hpp"

namespace bindings {

using text::TableParser;

/// (values, their line numbers, [(rows before, comment)], (problem, column, field) or None).
static py::tuple parse(TableParser& parser, std::string_view text, std::size_t start) {
  text = text.substr(start);
  std::size_t most;
  {
    const py::gil_scoped_release no_gil;
    most = parser.most_rows(text);
  }
  py::array_t<double> values({most, parser.width()});
  double* out = values.mutable_data();
  TableParser::Result result;
  {
    const py::gil_scoped_release no_gil;
    result = parse_rows(parser, text, out);
  }
  py::list comments;
  for (const auto& [row, comment] : result.comments)
    comments.append(py::make_tuple(row, py::bytes(comment)));
  py::object problem = py::none();
  if (result.problem)
    problem = py::make_tuple(result.problem, result.column, py::bytes(result.field));
  return py::make_tuple(values[py::slice(0, result.lines.size(), 1)],
                        py::array_t<std::int64_t>(result.lines.size(), result.lines.data()),
                        comments, problem);
}

void bind_text(py::module_& module) {
  module.def("is_number", text::is_number);
  py::class_<TableParser>(module, "TableParser")
      .def(py::init<char, std::vector<int>, int, std::int64_t>())
      .def("parse", parse)
      .def_property_readonly("line", &TableParser::line)
      .def_property_readonly("comma_is_ambiguous", &TableParser::comma_is_ambiguous)
      .def_property_readonly("labels", [](const TableParser& parser) {
        py::list labels;
        for (const std::string& label : parser.labels()) labels.append(py::bytes(label));
        return labels;
      });
}

}  // namespace bindings

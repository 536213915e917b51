// The parser's entry points, in a file of their own so that they are optimised.
#include "table_parser.hpp"

namespace mixwell::text {

bool is_number(std::string_view field) {
  DecimalMarks marks;
  return parse_field(field, marks).has_value();
}

TableParser::Result parse_rows(TableParser& parser, std::string_view text, double* out) {
  return parser.parse(text, out);
}

}  // namespace mixwell::text

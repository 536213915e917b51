// The parser's entry points, in a file of their own so that they are optimised.
#include "table_parser.hpp"

namespace mixwell::text {

std::optional<double> number_in(std::string_view field) {
  const std::optional<Number> number = parse_field(field);
  return number ? std::optional(number->value) : std::nullopt;
}

TableParser::Result parse_rows(TableParser& parser, std::string_view text, double* out) {
  return parser.parse(text, out);
}

}  // namespace mixwell::text

// Parses the rows of a delimited table, a piece of the text at a time.
#pragma once

#include <cstring>
#include <stdexcept>
#include <unordered_map>
#include <vector>

#include "short_number.hpp"

namespace mixwell::text {

class TableParser {
 public:
  struct Result {
    std::vector<std::int64_t> lines;  ///< The line of each row that was read.
    std::vector<std::pair<std::size_t, std::string>> comments;  ///< With the rows before each.
    /// Null, or why parsing stopped at `line()`: "count" (`column` is then the number of fields),
    /// "number" or "marks".
    const char* problem = nullptr;
    std::size_t column = 0;
    std::string field;
  };

  /// A space as `delimiter` means any run of blanks. Column c goes to place `slots[c]` of a row, or
  /// is skipped unread if that is negative. `label_column`, unless negative, may hold any text: its
  /// value is the text's index in `labels()`. `line` is the number of the line before the text.
  TableParser(char delimiter, std::vector<int> slots, int label_column, std::int64_t line)
      : delimiter_(delimiter), slots_(std::move(slots)), label_column_(label_column), line_(line) {
    if (slots_.empty() || delimiter == '\n') throw std::invalid_argument("not a table");
    for (int slot : slots_) width_ = std::max(width_, std::size_t(std::max(slot, -1) + 1));
  }

  std::size_t width() const { return width_; }
  std::int64_t line() const { return line_; }
  const std::vector<std::string>& labels() const { return labels_; }
  /// Whether every comma within a number could have been a thousands separator.
  bool comma_is_ambiguous() const { return marks_.comma && !marks_.surely_decimal_comma; }

  /// An upper bound on the rows that `parse` writes. A row takes a character for each column.
  std::size_t most_rows(std::string_view text) const {
    std::size_t lines = 0;
    for (std::size_t at = 0; (at = text.find('\n', at)) != text.npos; ++at) ++lines;
    return std::min(lines, text.size() / slots_.size()) + 1;
  }

  /// `text` is whole lines, each ended by '\n'. Blank rows and comments give no row.
  Result parse(std::string_view text, double* out) {
    if (!text.empty() && text.back() != '\n') throw std::invalid_argument("a line has no end");
    Result result;
    for (std::size_t at = 0, end; at < text.size() && !result.problem; at = end + 1) {
      end = text.find('\n', at);
      const std::string_view line = text.substr(at, end - at);
      ++line_;
      const std::size_t first = line.find_first_not_of(" \t\",;|");
      if (first == line.npos) continue;
      if (line[first] == '#' && !is_spreadsheet_error(line.substr(first))) {
        result.comments.emplace_back(result.lines.size(), line.substr(first, 200));
      } else if (parse_row(line, out + result.lines.size() * width_, result)) {
        result.lines.push_back(line_);
      }
    }
    return result;
  }

 private:
  /// Such a cell starts a row, not a comment.
  static bool is_spreadsheet_error(std::string_view text) {
    for (const char* error : {"#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"})
      if (text.starts_with(error)) return true;
    return false;
  }

  bool parse_row(std::string_view line, double* row, Result& result) {
    const char *p = line.data(), *const end = p + line.size(), delimiter = delimiter_;
    const std::size_t columns = slots_.size(), label_column = label_column_;
    const auto fail = [&](const char* problem, std::size_t column, std::string_view field) {
      result.problem = problem;
      result.column = column;
      result.field = field.substr(0, 60);
      return false;
    };
    bool point = false;
    for (std::size_t column = 0; column < columns; ++column) {
      if (delimiter == ' ') {
        p = skip_blanks(p, end);
        if (p == end) ++p;
      }
      if (p > end) return fail("count", column, {});
      if (const std::size_t taken = parse_short_fields(p, end, column, row, point)) {
        column += taken - 1;
        continue;
      }
      const int slot = slots_[column];
      if (slot >= 0 && column != label_column) {
        const char* stop = scan_number(p, row[slot], point);
        if (stop && (*stop == delimiter || stop == end)) {
          p = stop + 1;
          continue;
        }
      }
      const std::string_view field = next_field(p, end);
      if (slot < 0) continue;
      const std::optional<double> value =
          column == label_column ? label(field) : parse_field(field, marks_);
      if (!value) return fail("number", column, field);
      row[slot] = *value;
    }
    std::size_t fields = columns;  // empty fields at the end do not count
    for (std::size_t column = columns; p <= end; ++column) {
      if (delimiter == ' ') p = skip_blanks(p, end);
      if (!trim(next_field(p, end)).empty()) fields = column + 1;
    }
    if (fields != columns) return fail("count", fields, {});
    marks_.point |= point;
    return marks_.point && marks_.comma ? fail("marks", 0, {}) : true;
  }

  /// Reads as many short numbers as follow each other from column `first`, and returns how many.
  /// Within the loop of `parse_row`, which is short of registers, it takes half as long again.
  MIXWELL_NOINLINE std::size_t parse_short_fields(const char*& position, const char* end,
                                                  std::size_t first, double* row,
                                                  bool& any_point) const {
    std::size_t last = slots_.size();
    if (label_column_ >= int(first)) last = std::min(last, std::size_t(label_column_));
    const char* p = position;
    bool point = false;
    std::size_t column = first;
    for (; column < last && slots_[column] >= 0 && end - p >= 16; ++column) {
      const char* stop = scan_short_number(p, row[slots_[column]], point);
      if (!stop || *stop != delimiter_) break;
      p = stop + 1;
    }
    position = p;
    any_point |= point;
    return column - first;
  }

  const char* skip_blanks(const char* p, const char* end) const {
    while (p < end && (*p == ' ' || (*p == '\t' && delimiter_ != '\t'))) ++p;
    return p;
  }

  /// The field at `p`, without its quotes. Leaves `p` after the delimiter, or after `end`.
  std::string_view next_field(const char*& p, const char* end) const {
    const char* begin = skip_blanks(p, end);
    const char* stop = begin;
    if (*begin == '"') {
      stop = std::find(begin + 1, end, '"');
      while (end - stop > 1 && stop[1] == '"') stop = std::find(stop + 2, end, '"');
    }
    while (stop < end && *stop != delimiter_ && !(delimiter_ == ' ' && *stop == '\t')) ++stop;
    p = stop + 1;
    std::string_view field(begin, stop - begin);
    if (*begin != '"') return field;
    field = trim(field);
    return field.size() > 1 && field.back() == '"' ? field.substr(1, field.size() - 2) : field;
  }

  double label(std::string_view field) {
    const auto [at, added] = label_index_.try_emplace(std::string(trim(field)), labels_.size());
    if (added) labels_.push_back(at->first);
    return double(at->second);
  }

  char delimiter_;
  std::vector<int> slots_;
  int label_column_;
  std::int64_t line_;
  std::size_t width_ = 0;
  DecimalMarks marks_;
  std::unordered_map<std::string, std::size_t> label_index_;
  std::vector<std::string> labels_;
};

// These two are compiled in table_parser.cpp, so that a caller need not be optimised.

bool is_number(std::string_view field);
TableParser::Result parse_rows(TableParser& parser, std::string_view text, double* out);

}  // namespace mixwell::text

// Reads one field of a table as a correctly rounded double, whatever the locale.
#pragma once

#include <algorithm>
#include <charconv>
#include <clocale>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace mixwell::text {

/// Which decimal marks a table has used so far.
struct DecimalMarks {
  bool point = false, comma = false;
  bool surely_decimal_comma = false;  ///< Some comma cannot have been a thousands separator.
};

inline constexpr double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
inline constexpr double signs[] = {1, -1};

inline bool is_digit(char c) { return unsigned(c - '0') < 10; }

/// The library's conversion of a number whose syntax is known to be right.
inline double convert(const char* begin, const char* end) {
#if defined(__cpp_lib_to_chars)
  double value;
  if (std::from_chars(begin, end, value).ec == std::errc{}) return value;
#endif
  std::string copy(begin, end);  // also rounds what is out of range to zero or infinity
  std::replace(copy.begin(), copy.end(), '.', *std::localeconv()->decimal_point);
  return std::strtod(copy.c_str(), nullptr);
}

/// Reads a plain decimal number at `p`, and returns its end, or null. The text must end in a
/// character that is no part of a number. Digits below 2^53 and a power of ten up to 22 are both
/// exact doubles, so that one multiplication or division rounds correctly (Clinger 1990).
inline const char* scan_number(const char* p, double& value, bool& point) {
  const bool negative = *p == '-';
  p += negative | (*p == '+');
  const char* begin = p;
  std::uint64_t digits = 0;
  for (; is_digit(*p); ++p) digits = 10 * digits + unsigned(*p - '0');
  std::int64_t count = p - begin, exponent = 0;
  if (*p == '.') {
    const char* fraction = ++p;
    for (; is_digit(*p); ++p) digits = 10 * digits + unsigned(*p - '0');
    exponent = fraction - p;
    count -= exponent;
    point = true;
  }
  if (count == 0) return nullptr;
  if ((*p | 0x20) == 'e') {
    const bool down = *++p == '-';
    p += down | (*p == '+');
    if (!is_digit(*p)) return nullptr;
    std::int64_t power = 0;
    for (; is_digit(*p); ++p) power = std::min<std::int64_t>(10 * power + (*p - '0'), 1ll << 40);
    exponent += down ? -power : power;
  }
  if (count > 19 || digits >> 53 || exponent < -22 || exponent > 22)
    value = convert(begin, p);
  else if (exponent < 0)
    value = double(std::int64_t(digits)) / powers[-exponent];
  else
    value = double(std::int64_t(digits)) * powers[exponent];
  value *= signs[negative];
  return p;
}

/// Without spaces, no-break ones too, at either end.
inline std::string_view trim(std::string_view field) {
  for (std::size_t size = 0; size != field.size();) {
    size = field.size();
    for (std::string_view space : {" ", "\t", "\xc2\xa0"}) {
      while (field.starts_with(space)) field.remove_prefix(space.size());
      while (field.ends_with(space)) field.remove_suffix(space.size());
    }
  }
  return field;
}

/// Any spelling of a number that samplers, R and spreadsheets use. Missing values are NaN.
inline std::optional<double> parse_field(std::string_view field, DecimalMarks& marks) {
  std::string word(trim(field));
  if (word.starts_with("\xe2\x88\x92")) word.replace(0, 3, 1, '-');  // a typographic minus
  const std::size_t sign = word.starts_with('-') || word.starts_with('+');

  const std::size_t comma = word.find(',');
  if (comma != word.npos) word[comma] = '.';
  double value = 0;
  bool point = false;
  if (scan_number(word.c_str(), value, point) == word.c_str() + word.size()) {
    (comma == word.npos ? marks.point : marks.comma) |= point;
    if (comma != word.npos)
      marks.surely_decimal_comma |=
          word.size() != comma + 4 || comma == sign || comma > sign + 3 || word[sign] == '0';
    return value;
  }

  for (char& c : word) c = c >= 'A' && c <= 'Z' ? char(c | 0x20) : c;
  const std::string_view bare = std::string_view(word).substr(sign);
  if (bare == "inf" || bare == "infinity" || bare == "\xe2\x88\x9e")
    return (word[0] == '-' ? -1 : 1) * std::numeric_limits<double>::infinity();
  if (word == "true" || word == "false") return word == "true";
  if (bare == "nan" || bare == "nan(ind)" || word.empty() || word == "na" || word == "n/a" ||
      word == "#n/a" || word == "null" || word == "missing")
    return std::numeric_limits<double>::quiet_NaN();
  return std::nullopt;
}

}  // namespace mixwell::text

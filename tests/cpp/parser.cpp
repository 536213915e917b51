#include "support.hpp"
// After Catch2, which it looks for.
#include "fuzz_parser.cpp"

TEST_CASE("the parser takes any text") {
  const std::string_view alphabet =
      "0123456789012345678901234567890123456789..--+e,,,;\t \n\n\"#NAinf\xc2\xa0";
  std::mt19937 random(1);
  for (int trial = 0; trial < 30000; ++trial) {
    std::vector<std::uint8_t> bytes{std::uint8_t(random()), std::uint8_t(random())};
    for (unsigned left = random() % 80; left > 0; --left)
      bytes.push_back(alphabet[random() % alphabet.size()]);
    REQUIRE(parses_as_strtod(bytes.data(), bytes.size()));
  }
}

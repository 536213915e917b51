#include <iostream>

#include "check.hpp"

int main() {
  int failed = 0;
  for (const auto& [name, test] : all_tests) {
    try {
      test();
      std::cout << "ok " << name << '\n';
    } catch (const std::exception& error) {
      std::cout << "FAILED " << name << ", line " << error.what() << '\n';
      ++failed;
    }
  }
  return failed > 0 || all_tests.empty();
}

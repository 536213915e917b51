// A C++17 host, built with -ffast-math -fno-exceptions, asks for a verdict. Its last chain is off.
#include <mixwell/mixwell.h>

#include <cstdio>
#include <memory>
#include <random>
#include <vector>

int main() {
  constexpr std::ptrdiff_t chains = 4, draws = 1000;
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> values;
  for (int c = 0; c < chains; ++c)
    for (int t = 0; t < draws; ++t) values.push_back(normal(random) + (c == 3 ? 0.7 : 0));

  const mixwell_draws view{values.data(), chains, draws, 1, draws, 1, 0};
  const char* names[] = {"mu"};
  mixwell_diagnose_options options = mixwell_default_diagnose_options();
  options.names = names;
  const mixwell_diagnosis* result = nullptr;
  if (mixwell_diagnose(&view, &options, nullptr, &result) != MIXWELL_OK) {
    std::fprintf(stderr, "mixwell: %s\n", mixwell_error_message());
    return 2;
  }
  const std::unique_ptr<const mixwell_diagnosis, void (*)(const mixwell_diagnosis*)> owner(
      result, mixwell_diagnosis_free);
  for (std::ptrdiff_t k = 0; k < result->finding_count; ++k)
    std::printf("%s: %s %s\n", result->findings[k].kind, result->findings[k].message,
                result->findings[k].advice);
}

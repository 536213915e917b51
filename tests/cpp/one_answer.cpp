// Prints the verdict and the table of a run on standard input, for tests/test_one_answer.py.
//
// The input is the burn-in (draws, fraction, automatic), the chains and the parameters; and for
// each chain its length, then for each draw the parameters and the three statistics.
#include <iomanip>
#include <iostream>
#include <mixwell/diagnose.hpp>

static double next() {
  std::string word;
  std::cin >> word;
  return std::stod(word);
}

static void print(const std::vector<mixwell::Index>& indices) {
  for (const auto index : indices) std::cout << index << ' ';
  std::cout << '|';
}

static void print(const mixwell::Summary& table) {
  for (const auto& row : table.rows)
    std::cout << row.mean << ' ' << row.sd << ' ' << row.ess_bulk << ' ' << row.rhat << ' ';
  std::cout << '\n';
}

int main() {
  mixwell::DiagnoseOptions options;
  options.burn_in = {mixwell::Index(next()), next(), next() != 0};
  std::vector<std::vector<double>> chains(static_cast<std::size_t>(next()));
  const int parameters = int(next());
  for (auto& chain : chains) {
    for (int draws = int(next()); draws > 0; --draws) {
      for (int p = 0; p < parameters; ++p) chain.push_back(next());
      options.sampler.divergent.push_back(next());
      options.sampler.tree_depth.push_back(next());
      options.sampler.energy.push_back(next());
    }
  }

  const mixwell::Diagnosis result = mixwell::diagnose({chains, parameters}, options);
  std::cout << std::setprecision(17) << name_of(result.status) << '\n';
  print(result.summary);
  for (auto& chain : chains) {
    const auto dropped = std::min(std::ssize(chain), result.burn_in * parameters);
    chain.erase(chain.begin(), chain.begin() + dropped);
  }
  // A view cannot hold a chain that ends within the burn-in.
  std::erase_if(chains, [](const auto& chain) { return chain.empty(); });
  print(mixwell::summary({chains, parameters}));
  for (const mixwell::Finding& finding : result.findings) {
    std::cout << name_of(finding.kind) << '|' << name_of(finding.severity) << '|';
    print(finding.parameters);
    print(finding.chains);
    std::cout << finding.total_burn_in << '|' << finding.more_draws << '|' << finding.message
              << '\n';
  }
}

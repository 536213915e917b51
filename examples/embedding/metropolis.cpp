// Four Metropolis chains, each on its own thread, that run until mixwell says that they may stop.
#include <atomic>
#include <chrono>
#include <cstdio>
#include <mixwell/monitor.hpp>
#include <random>
#include <thread>

using Point = std::array<double, 2>;

/// A normal with means 1 and -2, unit variances and correlation 0.8.
static double log_density(const Point& x) {
  const double a = x[0] - 1, b = x[1] + 2;
  return -(a * a - 1.6 * a * b + b * b) / (2 * 0.36);
}

static void sample(int chain, mixwell::Monitor& monitor, const std::atomic<bool>& stop) {
  std::mt19937_64 random(chain);
  std::normal_distribution<double> normal;
  std::exponential_distribution<double> exponential;
  Point x{20 * normal(random), 20 * normal(random)};
  while (!stop) {
    const Point proposal{x[0] + normal(random), x[1] + normal(random)};
    if (log_density(x) - log_density(proposal) < exponential(random)) x = proposal;
    monitor.push(chain, x);
  }
}

int main() {
  // This sampler is far faster than an exact check, so the monitor keeps batch moments only.
  const mixwell::MonitorOptions options{.mode = mixwell::MonitorMode::streaming,
                                        .rule = {.mcse_relative = 0.01, .burn_in = 0.25},
                                        .names = {"a", "b"}};
  mixwell::Monitor monitor(4, 2, options);
  std::atomic<bool> stop = false;
  std::vector<std::thread> chains;
  for (int chain = 0; chain < 4; ++chain)
    chains.emplace_back(sample, chain, std::ref(monitor), std::cref(stop));

  mixwell::MonitorResult result;
  while (!(result = monitor.check()).converged) {
    if (result.fresh) std::printf("%td draws: %s\n", result.draws, result.reasons[0].c_str());
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  stop = true;
  for (std::thread& chain : chains) chain.join();

  std::printf("Stopped at %td draws a chain.\n", result.draws);
  for (int p = 0; p < 2; ++p) {
    const mixwell::SummaryRow& row = result.summary->rows[p];
    std::printf("%s = %.3f +- %.3f\n", options.names[p].c_str(), row.mean, row.mcse_mean);
  }
}

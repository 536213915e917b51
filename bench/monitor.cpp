// Prints the seconds of a streaming push and of a Welford update, those of all exact checks and of
// one summary, and the MB in use after 1e5 and after 1e7 streamed draws.
#include <malloc.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <mixwell/monitor.hpp>
#include <random>

using mixwell::Index;
constexpr Index width = 100, stored = 32;

template <class Work>
double seconds(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

static double megabytes() {
  malloc_trim(0);  // what a check borrowed and gave back is not the monitor's
  double size = 0, resident = 0;
  std::ifstream("/proc/self/statm") >> size >> resident;
  return resident * double(getpagesize()) / 0x1p20;
}

static std::vector<double> normals(Index count) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> x(count);
  for (double& value : x) value = normal(random);
  return x;
}

[[gnu::noinline]] void welford(const double* __restrict x, double* __restrict mean,
                               double* __restrict squares, double weight) {
  for (Index i = 0; i < width; ++i) {
    const double d = x[i] - mean[i];
    mean[i] += d * weight;
    squares[i] += d * (x[i] - mean[i]);
  }
}

int main() {
  std::thread([] {}).join();  // a process that never had a second thread takes cheaper locks
  const std::vector<double> few = normals(stored * width);
  std::vector<double> mean(width), squares(width);
  mixwell::Monitor streaming(1, width, {.mode = mixwell::MonitorMode::streaming});
  double push = 1, bare = 1, early = 0;
  for (Index round = 0, count = 100000; round < 100; ++round) {
    push = std::min(push, seconds([&] {
                            for (Index t = 0; t < count; ++t)
                              streaming.push(0, std::span(&few[t % stored * width], width));
                          }) / double(count));
    bare = std::min(bare, seconds([&] {
                            for (Index t = 0; t < count; ++t)
                              welford(&few[t % stored * width], mean.data(), squares.data(),
                                      1 / double(round * count + t + 1));
                          }) / double(count));
    streaming.check();
    if (round == 0) early = megabytes();
  }
  const double late = megabytes();

  constexpr Index m = 4, n = 20000, p = 20;
  const std::vector<double> x = normals(m * n * p);
  double checks = 1e9, final = 1e9;
  for (int round = 0; round < 5; ++round) {
    mixwell::Monitor exact(m, p);
    double total = 0;
    for (Index t = 0; t < n; ++t) {
      for (Index c = 0; c < m; ++c) exact.push(c, std::span(&x[(c * n + t) * p], p));
      total += seconds([&] { exact.check(t == n - 1); });
    }
    checks = std::min(checks, total);
    final = std::min(final, seconds([&] { mixwell::summary({x.data(), m, n, p}); }));
  }
  std::printf("%g %g %g %g %g %g\n", push, bare, checks, final, early, late);
}

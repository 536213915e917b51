// A push or a check that runs out of memory changes nothing.
#include <cstdlib>
#include <mixwell/monitor.hpp>

#include "support.hpp"

using namespace mixwell;

static std::atomic<long> allocations_before_failure = -1;

void* operator new(std::size_t size) {
  if (allocations_before_failure >= 0 && allocations_before_failure-- == 0) throw std::bad_alloc();
  if (void* memory = std::malloc(size ? size : 1)) return memory;
  throw std::bad_alloc();
}
void* operator new[](std::size_t size) { return operator new(size); }
void* operator new(std::size_t size, const std::nothrow_t&) noexcept { return std::malloc(size); }
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete[](void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
void operator delete[](void* memory, std::size_t) noexcept { std::free(memory); }

static bool same_bits(const std::vector<double>& a, const std::vector<double>& b) {
  return a.size() == b.size() && std::memcmp(a.data(), b.data(), 8 * a.size()) == 0;
}

/// Fails each allocation of `action` in turn, then lets it succeed. Returns how many failed.
static long fail_each_allocation(Monitor& monitor, const std::function<void()>& action) {
  const std::vector<double> before = monitor.save();
  for (long failed = 0;; ++failed) {
    allocations_before_failure = failed;
    try {
      action();
      allocations_before_failure = -1;
      return failed;
    } catch (const std::bad_alloc&) {
      REQUIRE(same_bits(monitor.save(), before));
    }
  }
}

TEST_CASE("every allocation of a push fails in turn") {
  constexpr Index n = 1200, p = 2;
  const Index step = GENERATE(1, 7, 400);
  const MonitorOptions options{GENERATE(MonitorMode::exact, MonitorMode::streaming),
                               {.mpsrf = 1.1}};
  const std::vector<double> x = ar1(1, n * p, 0.5, p);
  Monitor monitor(2, p, options), undisturbed(2, p, options);
  long failures = 0;
  for (Index t = 0; t + step <= n; t += step) {
    SamplerStatistics sampler;
    sampler.energy.assign(&x[t], &x[t] + step);
    const auto push = [&](Monitor& to) {
      if (step == 1) return to.push(0, std::span(&x[t * p], p));
      to.push_block(0, {&x[t * p], 1, step, p}, sampler);
    };
    failures += fail_each_allocation(monitor, [&] { push(monitor); });
    push(undisturbed);
  }
  CHECK(failures > 0);
  CHECK(same_bits(monitor.save(), undisturbed.save()));
}

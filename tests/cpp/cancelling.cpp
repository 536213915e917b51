// A checkpoint that throws ends the call with that exception, and leaves nothing broken.
#include "functions.hpp"
#include "support.hpp"

using namespace mixwell;

struct Interrupt : std::exception {};
struct NoStdException {};

/// Returns how many checkpoints there were.
template <class Thrown>
static int cancel_at_each_checkpoint(Call call, const DrawsView& draws, int threads) {
  const double expected = call(draws, {});
  Workspace shared;  // every call finds it as the cancelled one before it left it
  for (int allowed = 0;; ++allowed) {
    int seen = 0;
    const auto checkpoint = [&] {
      if (seen++ == allowed) throw Thrown{};
    };
    try {
      const double found = call(draws, {threads, checkpoint, &shared});
      REQUIRE(seen <= allowed);  // or else the exception was swallowed
      REQUIRE(found == expected);
      return seen;
    } catch (const Thrown&) {
    }
  }
}

TEST_CASE("every function is cancelled at every checkpoint") {
  const std::vector<double> x = ar1(1, 4 * 2100 * 4, 0.5, 4);
  for (const auto& [name, call] : public_functions()) {
    CAPTURE(name);
    CHECK(cancel_at_each_checkpoint<NoStdException>(call, {x.data(), 4, 300, 20}, 1) > 0);
    cancel_at_each_checkpoint<Interrupt>(call, {x.data(), 4, 2100, 4}, 2);  // enough for 2 threads
  }
}

TEST_CASE("two threads on one parameter are cancelled at every checkpoint") {
  const std::vector<double> x = ar1(2, 2 * 17000, 0.99);
  const Call call = [](const DrawsView& draws, const Execution& on) {
    return summary(draws, {}, on).rows[0].ess_tail;
  };
  CHECK(cancel_at_each_checkpoint<Interrupt>(call, {x.data(), 2, 17000}, 2) > 0);
  CHECK(cancel_at_each_checkpoint<NoStdException>(call, {x.data(), 2, 17000}, 2) > 0);
}

TEST_CASE("an inner loop does not return once the loop around it is cancelled") {
  using namespace detail;
  std::atomic<bool> inside = false;
  std::atomic<bool> returned = false;
  const auto checkpoint = [&] {
    if (inside) throw Interrupt{};
  };
  const auto outer = [&](Index, Index worker, const Poll& poll) {
    while (worker == 0) poll();
    parallel_for({1, poll}, 1, PTRDIFF_MAX, [&](Index, Index, const Poll&) { inside = true; });
    returned = true;
  };
  CHECK_THROWS_AS(parallel_for({2, checkpoint}, 2, 2, outer), Interrupt);
  CHECK_FALSE(returned);
}

TEST_CASE("a cancelled check leaves the monitor as it was") {
  const std::vector<double> x = ar1(3, 2 * 1000 * 3, 0.2, 3);
  Monitor monitor(2, 3, {GENERATE(MonitorMode::exact, MonitorMode::streaming), {.mpsrf = 1.1}});
  for (Index c = 0; c < 2; ++c) monitor.push_block(c, {&x[3000 * c], 1, 1000, 3});
  const std::vector<double> before = monitor.save();
  for (int allowed = 0;; ++allowed) {
    const auto checkpoint = [seen = 0, allowed]() mutable {
      if (seen++ == allowed) throw Interrupt{};
    };
    try {
      const MonitorResult result = monitor.check(false, {1, checkpoint});
      CHECK(result.fresh);
      CHECK(allowed > 0);
      break;
    } catch (const Interrupt&) {
      REQUIRE(monitor.save() == before);
    }
  }
}

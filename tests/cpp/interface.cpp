// The library as an embedder uses it.
#include <mixwell/mixwell.hpp>

#include "functions.hpp"
#include "support.hpp"

using namespace mixwell;

TEST_CASE("rhat equals a hand calculation") {
  // The means are 2 and 5, and both variances are 1: var+ = 2/3 + 9/2.
  const std::vector<std::vector<double>> chains{{1, 2, 3}, {4, 5, 6}};
  CHECK(agree(rhat(chains, RhatMethod::identity)[0], std::sqrt(2.0 / 3 + 4.5)));
}

TEST_CASE("every container is viewed in place") {
  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const std::vector<double> x = ar1(1, 2 * 50 * 3);
  std::vector<RowMajor> by_row;
  std::vector<Eigen::MatrixXd> by_column;
  std::vector<std::vector<double>> flat;
  Eigen::MatrixXd first(50, 2);
  for (int c = 0; c < 2; ++c) {
    by_row.push_back(Eigen::Map<const RowMajor>(&x[150 * c], 50, 3));
    first.col(c) = by_column.emplace_back(by_row[c]).col(0);
    flat.emplace_back(&x[150 * c], &x[150 * c] + 150);
  }
  const std::vector<double> expected = ess({x.data(), 2, 50, 3});
  CHECK(ess(by_row) == expected);
  CHECK(ess(by_column) == expected);
  CHECK(ess({flat, 3}) == expected);
  CHECK(ess(DrawsView::from_columns(first))[0] == expected[0]);
  CHECK(ess(by_column[0]) == ess({x.data(), 1, 50, 3}));
  CHECK(DrawsView(by_column).chain(1).data == by_column[1].data());
  flat[1].resize(120);
  CHECK(DrawsView(flat, 3).draws() == 40);
  CHECK(DrawsView(flat, 3).unused_draws() == 10);
}

TEST_CASE("misuse throws") {
  const std::vector<double> x = ar1(2, 100);
  const DrawsView one(x.data(), 1, 100);
  CHECK_THROWS_AS(DrawsView(x.data(), 0, 100), std::invalid_argument);
  CHECK_THROWS_AS(one.slice(50, 51), std::invalid_argument);
  CHECK_THROWS_AS(gelman_rubin(one), std::invalid_argument);
  CHECK_THROWS_AS(ess_quantile(one, {NAN}), std::invalid_argument);
  CHECK_THROWS_AS(diagnose(one, {.names = {"a", "b"}}), std::invalid_argument);
}

TEST_CASE("diagnose names the parameter and the chain") {
  std::vector<double> x = ar1(3, 4 * 500 * 2, 0.3, 2);
  CHECK(diagnose({x.data(), 4, 500, 2}).status == Status::passed);
  for (int t = 0; t < 500; ++t) x[(2 * 500 + t) * 2 + 1] += 1;
  const Finding found = diagnose({x.data(), 4, 500, 2}, {.names = {"a", "b"}}).findings.at(0);
  CHECK(found.kind == Kind::location);
  CHECK(found.parameters == std::vector<Index>{1});
  CHECK(found.chains == std::vector<Index>{2});
  CHECK(found.message.starts_with("The location of b differs in chain 2"));
}

TEST_CASE("a monitor takes vectors and matrices") {
  Monitor monitor(1, 2);
  monitor.push(0, {1, 10});
  monitor.push(0, std::vector{2.0, 20.0});
  monitor.push(0, Eigen::Vector2d(3, 30));
  monitor.push(0, Eigen::RowVector2f(4, 40));
  monitor.push(0, Eigen::Matrix2d{{5, 50}, {6, 60}});
  CHECK_THROWS_AS(monitor.push(0, {1, 2, 3}), std::invalid_argument);
  CHECK_THROWS_AS(monitor.push(1, {1, 2}), std::invalid_argument);
  CHECK(monitor.draws(0) == 6);
  CHECK(agree(monitor.check(true).summary->rows[1].mean, 35));
  std::vector<double> state = monitor.save();
  CHECK(Monitor(1, 2, {}, state).save() == state);
  state.pop_back();
  CHECK_THROWS_AS(Monitor(1, 2, {}, state), std::invalid_argument);
}

/// The sanitizers are the judge here: every function, on awkward shapes and values.
TEST_CASE("nothing reads out of bounds") {
  const double pool[] = {0, 1, -1.7e308, 1.7e308, 5e-324, 1e-300, NAN, INFINITY, 1e9};
  std::mt19937 random(4);
  for (int trial = 0; trial < 150; ++trial) {
    const Index lengths[] = {2, 3, 4, 11, 12, 13, 31, 65, 200}, m = 2 + random() % 3,
                n = lengths[trial % 9], p = 1 + random() % 4;
    std::vector<double> x = ar1(trial, m * n * p, trial % 4 ? 0.5 : 0.999, p);
    const double odd = pool[random() % 9], other = pool[random() % 6];
    const unsigned share = std::array{0u, 0u, 2u, 50u, 98u}[random() % 5], how = random() % 4;
    for (Index i = 0; i < std::ssize(x); ++i) {
      if (how == 0 && i % p == p - 1) x[i] = x[i - p + 1] + double(i / (n * p));
      if (how == 1 && i < n * p / 2) x[i] += 5;
      if (random() % 100 < share) x[i] = random() % 2 ? odd : other;
    }
    const DrawsView draws(x.data(), m, n, p);
    const bool finite = std::ranges::all_of(x, [](double v) { return std::isfinite(v); });
    CHECK((diagnose(draws).status != Status::passed || finite));
    diagnose({x.data(), 1, n, p});
    DiagnoseOptions related{.ensemble = trial % 2 == 0};
    for (Index c = 0; c < m; ++c) related.superchain_ids.push_back(c / 2);
    for (Index i = 0; i < m * n; ++i) related.sampler.divergent.push_back(x[i * p] < 0);
    diagnose(draws, related);
    std::vector<std::vector<double>> ragged;
    for (Index c = 0; c < m; ++c)
      ragged.emplace_back(&x[c * n * p], &x[c * n * p] + (n - c * n / m) * p);
    diagnose({ragged, p});
    for (const auto& [name, call] : public_functions()) call(draws, {});
    Monitor monitor(m, p, {MonitorMode::streaming, {.mpsrf = 1.1, .burn_in = 0.3}});
    for (Index c = 0; c < m; ++c) monitor.push_block(c, {&x[c * n * p], 1, n - c % 2, p});
    CHECK(monitor.check(true).draws == n - 1);
  }
}

TEST_CASE("diagnose looks beyond the shortest chain") {
  std::vector<std::vector<double>> chains{ar1(5, 2000, 0.3), ar1(6, 2000, 0.3), ar1(7, 100, 0.3)};
  for (int t = 1200; t < 2000; ++t) chains[1][t] += 8;
  DiagnoseOptions options{.chain_labels = {"a", "b", "c"}, .dropped_draws = 50};
  options.sampler.divergent.resize(3 * 100);  // of as many draws as the shortest has
  const Diagnosis result = diagnose(chains, options);
  const Finding &jump = result.findings.at(0), &short_one = result.findings.at(1);
  CHECK(jump.kind == Kind::mode_switch);
  CHECK(jump.chain_labels == std::vector<std::string>{"b"});
  CHECK(jump.message.ends_with("at draw 1,250."));
  CHECK(short_one.kind == Kind::unfinished);
  CHECK(short_one.chains == std::vector<Index>{2});
  CHECK(std::count(result.checked.begin(), result.checked.end(), "divergences") == 1);
}

TEST_CASE("a fault outside the focus is marginal") {
  std::vector<std::vector<double>> chains;
  for (int c = 0; c < 4; ++c) chains.push_back(ar1(20 + c, 2 * 1000, 0));
  for (int t = 0; t < 1000; ++t) chains[2][2 * t + 1] += 2;
  const Diagnosis result = diagnose({chains, 2}, {.focus = {0}});
  CHECK(result.status == Status::marginal);
  CHECK(result.statuses == std::vector{Status::passed, Status::failed});
  CHECK(diagnose({chains, 2}, {.focus = {1}}).status == Status::failed);
  CHECK_THROWS_AS(diagnose({chains, 2}, {.focus = {2}}), std::invalid_argument);
}

TEST_CASE("a function takes a temporary") {
  const auto chains = [] { return std::vector<std::vector<double>>{{1, 2, 3}, {4, 5, 6}}; };
  const double expected = std::sqrt(2.0 / 3 + 4.5);
  CHECK(agree(rhat(chains(), RhatMethod::identity)[0], expected));
  CHECK(agree(rhat({chains(), 1}, RhatMethod::identity)[0], expected));
  const std::vector<Eigen::VectorXd> columns{Eigen::Vector3d(1, 2, 3), Eigen::Vector3d(4, 5, 6)};
  CHECK(agree(rhat(std::vector(columns), RhatMethod::identity)[0], expected));
  CHECK(summary(Eigen::Vector3d(1, 2, 6)).rows[0].mean == 3);
}

TEST_CASE("a function takes what converts to a view") {
  struct Run {
    std::vector<double> values{1, 2, 6};
    operator DrawsView() const { return {values.data(), 1, 3}; }
  };
  CHECK(summary(Run{}).rows[0].mean == 3);
}

TEST_CASE("a size beyond its limit is refused at once") {
  const std::vector<double> x = ar1(1, 100);
  CHECK_THROWS_WITH(Monitor(1'000'000'000, 1), "chains must be at most 1000000; got 1000000000");
  CHECK_THROWS_AS(Monitor(1, Index(1) << 40), std::invalid_argument);
  CHECK_THROWS_AS(Monitor(100'000, 100'000), std::invalid_argument);
  CHECK_THROWS_AS(rank_histogram({x.data(), 1, 100}, Index(1) << 40), std::invalid_argument);
  CHECK_THROWS_AS(DrawsView(x.data(), 2'000'000'000, 1, 1, {0, 0, 0}), std::invalid_argument);
}

TEST_CASE("the figures of a sampler equal a hand count") {
  const std::vector<std::vector<double>> chains{{1, 1, 2}, {3, 4, 5}};
  const SamplerRecord record{.statistics = {.divergent = {0, 1, 1, 0, 0, 0}},
                             .acceptance = {0.5, 1, NAN, 1, 1, 1},
                             .leapfrog_steps = {1, 3, 7, 3, 3, 3}};
  const ChainFigures first = sampler_summary(chains, record).chains[0];
  CHECK(first.divergences == 2);
  CHECK(first.acceptance == 0.75);
  CHECK(first.leapfrog_steps == 11);
  CHECK(first.moved == 0.5);
  CHECK(std::isnan(first.seconds));
}

TEST_CASE("R - 1 of chains of unequal length equals a hand calculation") {
  // The means are 1 and 4, and 3 for all draws: C = 4 + 1. The variances are 1 and 4: W = 2.5.
  const std::vector<std::vector<double>> chains{{0, 2}, {2, 6, 2, 6}};
  CHECK(agree(r_minus_1(chains), 2));
}

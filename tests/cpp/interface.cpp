// The library as an embedder uses it.
#include <mixwell/mixwell.hpp>

#include "check.hpp"

using namespace mixwell;

TEST(rhat_equals_a_hand_calculation) {
  // The means are 2 and 5, and both variances are 1: var+ = 2/3 + 9/2.
  const std::vector<std::vector<double>> chains{{1, 2, 3}, {4, 5, 6}};
  CHECK(close(rhat(chains, RhatMethod::identity)[0], std::sqrt(2.0 / 3 + 4.5)));
}

TEST(every_container_is_viewed_in_place) {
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
  CHECK(ess(by_row) == expected && ess(by_column) == expected && ess({flat, 3}) == expected);
  CHECK(ess(DrawsView::from_columns(first))[0] == expected[0]);
  CHECK(ess(by_column[0]) == ess({x.data(), 1, 50, 3}));
  CHECK(DrawsView(by_column).chain(1).data == by_column[1].data());
  flat[1].resize(120);
  CHECK(DrawsView(flat, 3).draws() == 40 && DrawsView(flat, 3).unused_draws() == 10);
}

TEST(misuse_throws) {
  const std::vector<double> x = ar1(2, 100);
  const DrawsView one(x.data(), 1, 100);
  CHECK(refuses([&] { DrawsView(x.data(), 0, 100); }));
  CHECK(refuses([&] { one.slice(50, 51); }));
  CHECK(refuses([&] { gelman_rubin(one); }));
  CHECK(refuses([&] { ess_quantile(one, {NAN}); }));
  CHECK(refuses([&] { diagnose(one, {.names = {"a", "b"}}); }));
}

TEST(diagnose_names_the_parameter_and_the_chain) {
  std::vector<double> x = ar1(3, 4 * 500 * 2, 0.3, 2);
  CHECK(diagnose({x.data(), 4, 500, 2}).status == Status::passed);
  for (int t = 0; t < 500; ++t) x[(2 * 500 + t) * 2 + 1] += 1;
  const Finding found = diagnose({x.data(), 4, 500, 2}, {.names = {"a", "b"}}).findings.at(0);
  CHECK(found.kind == Kind::location && found.parameters == std::vector<Index>{1} &&
        found.chains == std::vector<Index>{2});
  CHECK(found.message.starts_with("The location of b differs in chain 2"));
}

TEST(a_monitor_takes_vectors_and_matrices) {
  Monitor monitor(1, 2);
  monitor.push(0, {1, 10});
  monitor.push(0, std::vector{2.0, 20.0});
  monitor.push(0, Eigen::Vector2d(3, 30));
  monitor.push(0, Eigen::RowVector2f(4, 40));
  monitor.push(0, Eigen::Matrix2d{{5, 50}, {6, 60}});
  CHECK(refuses([&] { monitor.push(0, {1, 2, 3}); }) && refuses([&] { monitor.push(1, {1, 2}); }));
  CHECK(monitor.draws(0) == 6 && close(monitor.check(true).summary->rows[1].mean, 35));
  std::vector<double> state = monitor.save();
  CHECK(Monitor(1, 2, {}, state).save() == state);
  state.pop_back();
  CHECK(refuses([&] { Monitor(1, 2, {}, state); }));
}

/// The sanitizers are the judge here: every function, on awkward shapes and values.
TEST(nothing_reads_out_of_bounds) {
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
    CHECK(std::ssize(diagnose(draws).summary.rows) == p &&
          std::ssize(diagnose({x.data(), 1, n, p}).summary.rows) == p);
    DiagnoseOptions related{.ensemble = trial % 2 == 0};
    for (Index c = 0; c < m; ++c) related.superchain_ids.push_back(c / 2);
    for (Index i = 0; i < m * n; ++i) related.sampler.divergent.push_back(x[i * p] < 0);
    CHECK(std::ssize(diagnose(draws, related).summary.rows) == p);
    std::vector<std::vector<double>> ragged;
    for (Index c = 0; c < m; ++c)
      ragged.emplace_back(&x[c * n * p], &x[c * n * p] + (n - c * n / m) * p);
    CHECK(std::ssize(diagnose({ragged, p}).summary.rows) == p);
    rhat(draws, RhatMethod::split), mcse_quantile(draws, {0, 0.3, 1}), ess_local(draws, {{0, 0.1}}),
        autocorr(draws, n - 1);
    autocorr_time(draws, AutocorrTimeMethod::sokal), gelman_rubin(draws), interval_psrf(draws),
        moment_psrf(draws), coverage(draws);
    geweke(draws), geweke(draws, {.method = SpectralMethod::hac}), heidelberger_welch(draws),
        raftery_lewis(draws, {0.3, 0.2});
    evolution(draws), multivariate_evolution(draws), multivariate_ess(draws), rank_histogram(draws);
    Monitor monitor(m, p, {MonitorMode::streaming, {.mpsrf = 1.1, .burn_in = 0.3}});
    for (Index c = 0; c < m; ++c) monitor.push_block(c, {&x[c * n * p], 1, n - c % 2, p});
    CHECK(monitor.check(true).fresh);
  }
}

TEST(diagnose_looks_beyond_the_shortest_chain) {
  std::vector<std::vector<double>> chains{ar1(5, 2000, 0.3), ar1(6, 2000, 0.3), ar1(7, 100, 0.3)};
  for (int t = 1200; t < 2000; ++t) chains[1][t] += 8;
  DiagnoseOptions options{.chain_labels = {"a", "b", "c"}, .dropped_draws = 50};
  options.sampler.divergent.resize(3 * 100);  // of as many draws as the shortest has
  const Diagnosis result = diagnose(chains, options);
  const Finding &jump = result.findings.at(0), &short_one = result.findings.at(1);
  CHECK(jump.kind == Kind::mode_switch && jump.chain_labels == std::vector<std::string>{"b"});
  CHECK(jump.message.ends_with("at draw 1,250."));
  CHECK(short_one.kind == Kind::unfinished && short_one.chains == std::vector<Index>{2});
  CHECK(std::count(result.checked.begin(), result.checked.end(), "divergences") == 1);
}

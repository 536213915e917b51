// What each parameter leaves behind for the checks that involve others.
//
// Signs of a few draws pick out, among all pairs, those worth a test. What a test on the sketches
// suspects is then confirmed on the draws.
#pragma once

#include "../context.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Pairs are screened by the signs of this many of the sketched draws.
inline constexpr Index sketched_signs = 256;
/// A sketched score is a byte, in these units: 127 of them reach past 5 sd.
inline constexpr double sketch_units_per_sd = 24;
/// Half of all normal scores are farther from 0 than this.
inline constexpr double outer_score = 0.6745;
}  // namespace tuned

inline constexpr Index sign_words = tuned::sketched_signs / 64;

struct Sketch {
  bool usable = false;  ///< Also false if the parameter has a fault of its own.
  bool stuck = false;   ///< It has a fault, and mixes slowly: it may lie on a ridge.
  double ess = 0;
  Index band = 0;
  double scale = 1, origin = 0, unit = 1;
  std::vector<Coefficients> waves;   ///< Of (x scale - origin) unit.
  std::vector<std::int8_t> scores;   ///< Evenly thinned, and standardised in each chain.
  std::vector<std::uint64_t> signs;  ///< Of yet fewer of those.
  std::vector<std::uint64_t> outer;  ///< Whether each of the same lies in the outer half.
  /// For each chain, what its sketched scores were centred on and multiplied by.
  std::vector<std::pair<double, double>> standardised;

  static Index thinning(Index draws) { return ceil_div(draws, tuned::sketched_draws); }

  void take(Parameter& x, const double* z, const LongRun& run, const WaveBasis& basis) {
    const Index m = x.chains(), n = x.draws();
    const Index step = thinning(n), kept = n / step;
    usable = run.variance > 0;
    band = run.band;
    scale = x.scale();
    origin = quantile(x.sorted(), 0.5) * scale;
    unit = 1 / (x.sd() * scale);
    scores.resize(m * kept);
    signs.assign(m * sign_words, 0);
    outer.assign(m * sign_words, 0);
    double* work = x.spare(m * n);
    const double *draws = x.values(), factor = scale, shift = origin, size = unit;
    for (Index i = 0; i < m * n; ++i) work[i] = (draws[i] * factor - shift) * size;
    waves.resize(m);
    basis.project(work, m, n, band, waves.data());
    standardised.reserve(m);
    for (Index c = 0; c < m; ++c) {
      const double* own = z + c * n;
      for (Index t = 0; t < kept && step > 1; ++t) work[t] = own[t * step];
      take_scores(c, {step > 1 ? work : own, std::size_t(kept)});
    }
  }

  /// A coefficient of the standardised parameter, as one of the parameter itself.
  double weight(double coefficient) const { return coefficient * unit * scale; }

 private:
  void take_scores(Index c, std::span<const double> own) {
    const Index kept = std::ssize(own);
    const double mean = mean_of(own);
    const double gain = tuned::sketch_units_per_sd / std::sqrt(variance_of(own) + 1e-12);
    standardised.emplace_back(mean, gain);
    std::int8_t* out = scores.data() + c * kept;
    constexpr int lift = 1024;  // truncating a positive number rounds it, and vectorises
    for (Index t = 0; t < kept; ++t)
      out[t] =
          std::int8_t(std::clamp(int((own[t] - mean) * gain + (lift + 0.5)) - lift, -127, 127));
    const Index count = std::min(kept, tuned::sketched_signs);
    const Index stride = (kept << 16) / count;
    constexpr int outer_edge = int(tuned::outer_score * tuned::sketch_units_per_sd);
    for (Index first = 0; first < count; first += 64) {
      std::uint64_t negative = 0, beyond = 0;
      for (Index k = std::min(count, first + 64) - 1; k >= first; --k) {
        const int score = out[k * stride >> 16];
        negative = 2 * negative + (score < 0);
        beyond = 2 * beyond + (std::abs(score) > outer_edge);
      }
      signs[c * sign_words + first / 64] = negative;
      outer[c * sign_words + first / 64] = beyond;
    }
  }
};

/// Neighbouring parameters that are checked together.
struct JointBlock {
  const DrawsView& draws;
  const std::vector<Sketch>& sketches;
  const PassContext& context;
  const Execution& execution;
  std::vector<Index> usable;
  WaveBasis thinned;

  JointBlock(const DrawsView& draws, const std::vector<Sketch>& sketches,
             const PassContext& context, const Execution& execution)
      : draws(draws),
        sketches(sketches),
        context(context),
        execution(execution),
        thinned(Sketch::thinning(draws.draws()) == 1
                    ? context.whole
                    : WaveBasis(draws.draws() / Sketch::thinning(draws.draws()))) {
    for (Index p = 0; p < draws.parameters(); ++p)
      if (sketches[p].usable) usable.push_back(p);
  }

  std::vector<Index> usable_apart_from(const std::vector<Symptom>& symptoms) const {
    std::vector<bool> named(draws.parameters());
    for (const Symptom& found : symptoms)
      for (Index p : found.parameters) named[p] = true;
    std::vector<Index> rest = usable;
    std::erase_if(rest, [&](Index p) { return named[p]; });
    return rest;
  }

  using Task = std::function<void(Index task, std::vector<Symptom>& found, const Poll&)>;

  /// Adds what the tasks find, in their order.
  void share_out(Index tasks, std::vector<Symptom>& symptoms, const Task& task) const {
    std::vector<std::vector<Symptom>> found(tasks);
    const Index values = std::ssize(usable) * draws.total_draws() / 4;
    parallel_for(execution, worker_count(execution, tasks, values), tasks,
                 [&](Index i, Index, const Poll& poll) { task(i, found[i], poll); });
    for (const auto& some : found) symptoms.insert(symptoms.end(), some.begin(), some.end());
  }

  /// The draws of a combination of standardised parameters, one chain after another.
  std::vector<double> combination(const std::vector<Index>& members, const double* coefficients,
                                  const Poll& poll) const {
    const Index size = draws.total_draws();
    std::vector<double> along(size), column(size);
    for (Index j = 0; j < std::ssize(members); ++j) {
      poll();
      const Sketch& own = sketches[members[j]];
      gather(draws, members[j], 1, column.data(), size, poll);
      for (Index i = 0; i < size; ++i)
        along[i] += coefficients[j] * ((column[i] * own.scale - own.origin) * own.unit);
    }
    return along;
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

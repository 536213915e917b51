// Whether a chain's first draws are unlike the rest.
#pragma once

#include "../../parameter/parameter.hpp"
#include "../contrast.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct Transient {
  double excess = 0;  ///< The surprise beyond what is needed.
  std::vector<Index> chains;
  Index end = 0;         ///< Where the last of those chains first crosses its later level.
  bool gradual = false;  ///< A line through the whole chain fits as well.
  Index length = 0;      ///< The first draws whose mean showed it; 0 if the very first draw did.
  std::vector<double> departures = {};  ///< Of each chain's mean score over those draws.
  bool of_spread = false;

  bool is_warmup() const { return excess > 0 && !gradual; }
};

/// The largest departure of a window's mean in the chains' latter halves, over what a normal
/// process with this standard error would give. Above 1, such excursions are part of the run.
inline double excursion_ratio(const double* scores, Index m, Index n, Index length, double error,
                              double tau) {
  const Index half = n / 2;
  double largest = 0;
  for (Index c = 0; c < m; ++c) {
    const double* x = scores + (c + 1) * n - half;
    const double level = sum(x, half) / double(half) * double(length);
    double window = sum(x, length);
    for (Index t = length; t < half; ++t)
      largest = std::max(largest, std::abs((window += x[t] - x[t - length]) - level));
  }
  const double windows = double(m * half) / std::max(double(length), tau);
  return largest / double(length) / error / std::sqrt(2 * std::log(2 + 2 * windows));
}

/// A transient's draws crowd each other out of the extreme ranks. This gives, [chain][draw], what
/// each of the `first` scores would gain if it were ranked among the later draws alone.
inline std::vector<double> gains_among_later_draws(const double* scores, Index m, Index n,
                                                   Index first) {
  std::vector<double> gains(m * first);
  std::vector<std::pair<double, Index>> extremes[2];  // the low and the high
  for (Index c = 0; c < m; ++c) {
    const double* z = scores + c * n;
    for (Index t = 0; t < first; ++t) {
      // A healthy chain may hold one extreme value for a while, so repeats gain nothing.
      if (std::abs(z[t]) > tuned::crowded_score && (t == 0 || z[t] != z[t - 1]))
        extremes[z[t] > 0].emplace_back(std::abs(z[t]), c * first + t);
    }
  }
  for (const double side : {-1, 1}) {
    std::vector<std::pair<double, Index>>& extreme = extremes[side > 0];
    std::sort(extreme.rbegin(), extreme.rend());
    for (Index i = 0; i < std::ssize(extreme); ++i) {
      const auto [z, at] = extreme[i];
      const double rank = std::max(double(m * n) * normal_two_sided(z) / 2 - double(i), 0.625);
      gains[at] = side * (-normal_quantile(rank / double(m * (n - first))) - z);
    }
  }
  return gains;
}

/// A transient is off from its very first draws, and stays off. An excursion comes and goes.
inline bool is_sustained(const Transient& early, const double* scores, Index n) {
  if (early.chains.size() == 1 &&
      std::abs(early.departures[early.chains[0]]) < tuned::least_lone_departure)
    return false;
  const Index quarter = early.length / 4;
  const std::pair<Index, Index> parts[] = {
      {0, tuned::start_draws}, {0, quarter}, {quarter, 2 * quarter}};
  for (const auto& [from, to] : parts) {
    double part = 0, whole = 0;
    for (Index c : early.chains) {
      const double* chain = scores + c * n;
      const double later = sum(chain + n / 2, n - n / 2) / double(n - n / 2);
      part += (sum(chain + from, to - from) / double(to - from) - later) * early.departures[c];
      whole += square(early.departures[c]);
    }
    if (part < tuned::start_part * whole) return false;
  }
  return true;
}

/// Compares the mean score of the first 4, 6, 8, 12, ... draws with that of the rest of the chain.
/// Chance is judged from the latter halves, which a transient does not reach, times `caution`.
inline Transient early_means(const double* scores, Index n, const LongRun& whole,
                             const WaveBasis& half, double caution, const Budget& budget,
                             const Poll& poll) {
  const Index m = std::ssize(whole.chains);
  const LongRun late(half, scores + n - half.draws(), m, n);
  const double tau = std::max(late.variance / late.within, 1.0), rho = (tau - 1) / (tau + 1);
  const double needed = budget.needed(share::warmup / 3, std::log2(double(n) / 4));
  Contrast contrast{
      Contrast::zero, std::vector<double>(m), {},
      late.df,        double(n / 2) / tau,    tuned::small_early_shift * std::sqrt(late.within)};
  Transient found;
  const Index first = std::min(tuned::crowded_draws, n / 4);
  const std::vector<double> gains = gains_among_later_draws(scores, m, n, first);
  std::vector<double> sums(m), gained(m);
  for (Index done = 0, length = 4; length <= n / 2 && late.variance > 0;
       done = length, length += Index(std::bit_floor(std::size_t(length))) / 2) {
    const double early = double(length), rest = double(n - length);
    for (Index c = 0; c < m; ++c) {
      sums[c] += sum(scores + c * n + done, length - done);
      if (done < first) gained[c] = sum(gains.data() + c * first, std::min(first, length));
      contrast.values[c] = (sums[c] + gained[c]) / early -
                           (whole.chains[c][0] * std::sqrt(double(n)) - sums[c]) / rest;
    }
    // The variance of the mean of a few draws of an AR(1) chain.
    const double own = (tau - (tau * tau - 1) / 2 * (1 - std::pow(rho, early)) / early) / early;
    const double variance = caution * late.within * (own + tau / rest);
    contrast.variances.assign(m, variance);
    for (Index c = 0; c < m; ++c) contrast.variances[c] *= late.own[c] / late.variance;
    if (contrast.test().surprise - needed <= found.excess) continue;
    poll();
    const double ratio = excursion_ratio(scores, m, n, length, std::sqrt(variance), tau);
    for (double& each : contrast.variances) each = std::max(each, variance * square(ratio));
    const double excess = contrast.test().surprise - needed;
    if (excess <= found.excess) continue;

    Transient candidate{excess, contrast.blame(), length, false, length, contrast.values};
    double step = 0, line = 0;
    for (Index c : candidate.chains) {
      step += square(contrast.values[c]) / (1 / early + 1 / rest);
      line += square(whole.chains[c][1]);
      const double level = late.chains[c][0] / std::sqrt(double(half.draws()));
      Index t = length;
      while (t < n && (scores[c * n + t] - level) * contrast.values[c] > 0) ++t;
      candidate.end = std::max(candidate.end, t);
    }
    candidate.gradual = step < line + tuned::step_over_line * late.variance;
    if (candidate.gradual || is_sustained(candidate, scores, n)) found = std::move(candidate);
  }
  return found;
}

/// Whether some later stretch, of any chain, goes about as far out as the first draws do. Ranks
/// cannot tell that, so this looks at the draws.
inline bool recurs(const Transient& early, Parameter& x) {
  const Index n = x.draws(), length = early.length;
  const double centre = quantile(x.sorted(), 0.5) * x.scale();
  double sides = 0;
  for (Index c : early.chains) sides += early.departures[c];
  if (early.of_spread && sides < 0) return false;  // a start that is too narrow is no excursion
  const auto value = [&](Index c, Index t) {
    const double offset = x.chain(c)[t] * x.scale() - centre;
    return early.of_spread ? std::abs(offset) : offset;
  };
  const auto total = [&](Index c, Index from, Index to) {
    double sum = 0;
    for (Index t = from; t < to; ++t) sum += value(c, t);
    return sum;
  };

  double level = 0;
  for (Index c = 0; c < x.chains(); ++c) level += total(c, n / 2, n);
  level *= double(length) / double(x.chains() * (n - n / 2));
  double lowest = 0, highest = 0;
  for (Index c = 0; c < x.chains(); ++c) {
    x.poll()();
    const bool blamed = std::binary_search(early.chains.begin(), early.chains.end(), c);
    const Index from = blamed ? std::min(2 * early.end, n - length) : 0;
    double window = total(c, from, from + length) - level;
    for (Index t = from + length; t < n; ++t) {
      window += value(c, t) - value(c, t - length);
      lowest = std::min(lowest, window);
      highest = std::max(highest, window);
    }
  }
  // Several chains that start off together are the more telling.
  double squares = 0;
  for (Index c : early.chains) {
    const double first = total(c, 0, length) - level;
    squares += square(first / (first < 0 ? lowest : highest));
  }
  return tuned::recurring_part * std::sqrt(squares) <= 1;
}

/// Ranks cannot tell how far out a draw is. This asks how likely a first draw is to lie so far
/// beyond all of the latter halves, if their tail went on as a power law (Hill's estimate).
inline Transient far_first_draws(Parameter& x, double tau, const Budget& budget) {
  const Index m = x.chains(), n = x.draws(), half = n / 2, size = m * half,
              tail = size / tuned::far_tail_part + 2;
  const double centre = quantile(x.sorted(), 0.5) * x.scale();
  const auto distance = [&](double value) { return std::abs(value * x.scale() - centre); };
  double farthest = 0, first = 0;
  for (Index c = 0; c < m; ++c) {
    const Range range = range_of(x.chain(c) + n - half, half);
    farthest = std::max({farthest, distance(range.low), distance(range.high)});
    first = std::max(first, distance(x.chain(c)[0]));
  }
  if (first <= farthest) return {};

  double* later = x.spare(size);
  for (Index i = 0; i < size; ++i) later[i] = distance(x.chain(i / half)[n - half + i % half]);
  std::nth_element(later, later + tail, later + size, std::greater<>());
  if (later[tail] == 0) return {};
  double shape = 0;
  for (Index i = 0; i < tail; ++i) shape += std::log(later[i] / later[tail]) / double(tail);
  shape = std::max(shape, tuned::least_far_tail_shape);
  const double effective = double(size) / std::max(tau, 1.0),
               count = effective / tuned::far_tail_part + 1;

  Transient found;
  for (Index c = 0; c < m; ++c) {
    const double* chain = x.chain(c);
    if (distance(chain[0]) <= farthest) continue;
    const double beyond = std::log(distance(chain[0]) / farthest) / shape;
    const double excess = std::log(effective) + count * std::log1p(beyond / count) -
                          budget.needed(share::warmup / 3, double(m));
    found.excess = std::max(found.excess, excess);
    if (beyond < tuned::far_start_log_odds) continue;
    Index t = 1;
    while (t < half && distance(chain[t]) > later[tail]) ++t;
    found.chains.push_back(c);
    found.end = std::max(found.end, 2 * t);
  }
  return found.excess > 0 && !found.chains.empty() ? found : Transient{};
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

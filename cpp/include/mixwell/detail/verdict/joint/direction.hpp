// Faults that only several parameters together show: in their location, or in their scale.
#pragma once

#include "../../matrix/cholesky.hpp"
#include "sketch.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

namespace tuned {
/// Scales are pooled over this many parameters or more.
inline constexpr Index fewest_pooled = 4;
/// Hotelling's test takes up to this many parameters, with this many degrees of freedom for each.
inline constexpr Index widest_group = 64, df_per_member = 3;
/// In a large group a little unseen autocorrelation in every parameter adds up to this much.
inline constexpr double group_margin = 1.5;
/// A member is essential to a direction if leaving it out costs this much T^2, which chance gives
/// once in 10,000 times, or leaves less than this part of it.
inline constexpr double essential_loss = 15, essential_part = 1.0 / 3;
}  // namespace tuned

// ---- Chains that are apart along a combination of parameters.

inline constexpr Phrases direction_phrases{
    Kind::joint_direction, "A joint direction of {p} sets {c} apart",
    "No single parameter shows it. Run longer, or reparameterise so that this combination is a "
    "parameter.",
    "The chains are apart in a joint direction of {p}"};

/// The members of a group that its direction needs, with their coefficients, the most needed
/// first. The others are dropped one by one while each costs no more T^2 than chance would.
inline std::vector<std::pair<Index, double>> essential_members(const SkippingCholesky& cholesky,
                                                               Vector a, double squares,
                                                               double df) {
  const Index k = a.size();
  Matrix root = Matrix::Identity(k, k), precision = Matrix::Zero(k, k);
  cholesky.whiten(root);
  root.transposeInPlace();
  add_product(precision, 1, root, root);
  std::vector<Index> kept = indices_below(k);
  const auto loss = [&](Index j) {
    return precision(j, j) > 0 ? square(a[j]) / precision(j, j) : 0;
  };
  for (double left = squares;; kept.pop_back()) {
    std::sort(kept.begin(), kept.end(), [&](Index i, Index j) { return loss(i) > loss(j); });
    const Index j = kept.back();
    left -= loss(j);
    if (kept.size() == 2 || loss(j) > tuned::essential_loss * (1 + squares / df) ||
        left < tuned::essential_part * squares)
      break;
    if (!(precision(j, j) > 0)) continue;
    const Vector column = precision.col(j) / std::sqrt(precision(j, j));
    a -= column * (a[j] / std::sqrt(precision(j, j)));
    for (Index i = 0; i < k; ++i) precision.col(i) -= column * column[i];
  }
  std::vector<std::pair<Index, double>> members;
  for (Index j : kept) members.emplace_back(j, a[j] / std::abs(a[kept[0]]));
  return members;
}

/// Hotelling's T^2 of each chain against the others: the MPSRF's question, asked with the long-run
/// covariance in place of W, which gives it a null distribution at any size.
inline std::optional<Symptom> joint_direction(const JointBlock& block,
                                              const std::vector<Index>& group, const Poll& poll) {
  const Index m = block.draws.chains(), n = block.draws.draws(), k = std::ssize(group);
  const PassContext& context = block.context;
  Index band = most_waves;
  for (Index p : group) band = std::min(band, block.sketches[p].band);
  const double df = double(m * band), left = df - double(k) + 1;
  if (left < 2) return {};
  const double needed = context.budget.needed(share::direction / 2, double(m) / double(k - 1));
  const auto beyond_chance = [&](double squares) {
    return minus_log_p(squares * left / df, double(k), left) > needed;
  };

  Matrix waves(k, m * band), gaps(k, m), covariance = Matrix::Zero(k, k);
  Vector units(k);
  for (Index j = 0; j < k; ++j) {
    for (Index c = 0; c < m; ++c) {
      const Coefficients& own = block.sketches[group[j]].waves[c];
      gaps(j, c) = own[0];
      for (Index i = 0; i < band; ++i) waves(j, c * band + i) = own[first_cosine + i];
    }
    units[j] = 1 / std::sqrt(waves.row(j).squaredNorm() / df + 1e-300);
    waves.row(j) *= units[j];
    gaps.row(j) = (gaps.row(j).array() - gaps.row(j).mean()) * units[j];
  }
  add_product(covariance, 1 / df, waves, waves);
  covariance.diagonal().array() += 1e-11;  // so that a redundant direction is just a narrow one
  const SkippingCholesky cholesky(covariance, [](Index) { return 0.0; }, {});
  cholesky.whiten(gaps);
  Index chain;
  const double squares = gaps.colwise().squaredNorm().maxCoeff(&chain);
  if (!beyond_chance(squares * double(m) / double(m - 1))) return {};

  // The ranks of the draws along that direction must agree.
  const Vector a = cholesky.unwhiten(gaps.col(chain));
  const Vector coefficients = a.cwiseProduct(units);
  const std::vector<double> along = block.combination(group, coefficients.data(), poll);
  Parameter y;
  if (!y.assign(along.data(), m, n, poll).usable(fewest_for_ess)) return {};
  const double rhat = basic_rhat(y.normal_scores().moments());
  Contrast contrast = Contrast::of_means(LongRun(context.whole, y.last_scores(), m, n), n);
  if (std::isinf(rhat)) {  // no chain moves, so any gap counts
    contrast.variances.assign(m, 1e-6);
    contrast.df = df;
  }
  const Contrast::Result result = contrast.test();
  const bool needs_margin = k > 2 || rhat < DiagnoseOptions{}.rhat_threshold;
  if (result.minus_log_p <= needed - std::log(double(m)) ||
      !beyond_chance(result.worst_squares / (needs_margin ? tuned::group_margin : 1)))
    return {};

  const ChainMoments& moments = y.series(y.whole()).moments();
  const Range means = range_of(moments.means.data(), m);
  const double apart = (means.high - means.low) / std::sqrt(moments.within());
  constexpr double rounding_alone = 1e4;  // sd apart: what moves within a chain is just that
  Symptom found{&direction_phrases, Severity::failed, contrast.blame(), apart,
                apart < rounding_alone ? concat("along it the chains' means are ", digits(apart, 2),
                                                " sd apart, and R-hat is ", decimals(rhat, 3))
                                       : "along it the chains differ, and none moves"};
  for (const auto& [j, coefficient] : essential_members(cholesky, a, squares, df)) {
    found.parameters.push_back(group[j]);
    found.direction.push_back(block.sketches[group[j]].weight(coefficient * units[j]));
  }
  return found;
}

/// Tests runs of neighbouring parameters that `symptoms` do not name, each as long as its degrees
/// of freedom allow. Returns the size of the largest.
inline Index check_groups(const JointBlock& block, std::vector<Symptom>& symptoms) {
  std::vector<std::vector<Index>> groups(1);
  Index band = most_waves, widest = 0;
  for (Index p : block.usable_apart_from(symptoms)) {
    band = std::min(band, block.sketches[p].band);
    const Index room = block.draws.chains() * band / tuned::df_per_member;
    if (std::ssize(groups.back()) >= std::clamp<Index>(room, 2, tuned::widest_group)) {
      groups.emplace_back();
      band = block.sketches[p].band;
    }
    groups.back().push_back(p);
    widest = std::max(widest, std::ssize(groups.back()));
  }
  block.share_out(std::ssize(groups), symptoms, [&](Index i, auto& found, const Poll& poll) {
    if (groups[i].size() > 1) add_if_found(found, joint_direction(block, groups[i], poll));
  });
  return widest;
}

// ---- A chain that is a little too wide, or too narrow, in many parameters at once.

inline constexpr Phrases pooled_scale_phrases{
    Kind::scale, "The scale of {p}, taken together, differs in {c}",
    "No single parameter shows it. Compare the chains' step sizes and any scale that these "
    "parameters share, and warm up for longer.",
    "The scale of {p}, taken together, differs between the chains"};

/// The sum of the squared scores at each draw. Its own long-run variance allows for any correlation
/// between the parameters.
class PooledScale {
 public:
  /// `first` is the index of the block's first parameter in the run.
  void add(const JointBlock& block, Index first) {
    const Index kept = block.thinned.draws();
    squares_.resize(block.draws.chains() * kept);
    for (Index p : block.usable) {
      const Sketch& sketch = block.sketches[p];
      parameters_.push_back(first + p);
      for (Index c = 0; c < block.draws.chains(); ++c) {
        const float mean = float(sketch.standardised[c].first),
                    unit = float(1 / sketch.standardised[c].second);
        const std::int8_t* MIXWELL_RESTRICT scores = &sketch.scores[c * kept];
        double* MIXWELL_RESTRICT sums = &squares_[c * kept];
        for (Index t = 0; t < kept; ++t) {
          const float score = float(scores[t]) * unit + mean;
          sums[t] += score * score;
        }
      }
    }
  }

  /// Takes in a later block's.
  void append(const PooledScale& later) {
    squares_.resize(std::max(squares_.size(), later.squares_.size()));
    for (std::size_t i = 0; i < later.squares_.size(); ++i) squares_[i] += later.squares_[i];
    parameters_.insert(parameters_.end(), later.parameters_.begin(), later.parameters_.end());
  }

  std::optional<Symptom> check(Index chains, const PassContext& context) const {
    if (std::ssize(parameters_) < tuned::fewest_pooled) return {};
    const Index kept = std::ssize(squares_) / chains;
    const Contrast contrast =
        Contrast::of_means(LongRun(WaveBasis(kept), squares_.data(), chains, kept), kept);
    const AlphaBudget of_the_run{context.budget.alpha, 1};
    if (contrast.test().minus_log_p <= of_the_run.needed(share::pooled_scale)) return {};
    const double usual = mean_of(contrast.values);
    std::vector<double> ratios;
    for (const double value : contrast.values) ratios.push_back(std::sqrt(value / usual));
    const std::vector<Index> blamed = contrast.blame();
    return Symptom{
        &pooled_scale_phrases,
        Severity::failed,
        blamed,
        0,
        "their mean sd, over that of all chains, " + context.places.compare(ratios, blamed),
        parameters_};
  }

 private:
  std::vector<double> squares_;
  std::vector<Index> parameters_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

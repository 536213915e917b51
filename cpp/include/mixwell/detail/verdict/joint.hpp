// Faults that show only in two or more parameters together.
//
// Each parameter leaves a small sketch. Signs of a few draws pick out, among all pairs, those worth
// a test; what a test on the sketches suspects is then confirmed on the draws.
#pragma once

#include "../../multivariate.hpp"
#include "examine.hpp"

namespace mixwell::detail {

inline constexpr Index sketched_draws = 1024, sketched_signs = 256;

struct Sketch {
  bool usable = false;  ///< Also false if the parameter has a fault of its own.
  Index band = 0;
  double scale = 1, origin = 0, unit = 1;
  std::vector<Coefficients> waves;   ///< Of (x scale - origin) unit.
  std::vector<std::int8_t> scores;   ///< Evenly thinned, standardised in each chain, times 24.
  std::vector<std::uint64_t> signs;  ///< Of yet fewer of those.

  void take(Parameter& x, const double* z, const LongRun& run, const WaveBasis& basis) {
    const Index m = x.chains(), n = x.draws(), step = ceil_div(n, sketched_draws), kept = n / step;
    usable = run.variance > 0, band = run.band;
    scale = x.scale(), origin = quantile(x.sorted(), 0.5) * scale, unit = 1 / (x.sd() * scale);
    scores.resize(m * kept);
    signs.assign(m * sketched_signs / 64, 0);
    double* work = x.spare(n);
    for (Index c = 0; c < m; ++c) {
      const double *draws = x.chain(c), factor = scale, shift = origin, size = unit;
      for (Index t = 0; t < n; ++t) work[t] = (draws[t] * factor - shift) * size;
      waves.push_back(basis.project(work));

      const double* own = z + c * n;
      for (Index t = 0; t < kept && step > 1; ++t) work[t] = own[t * step];
      if (step > 1) own = work;
      const std::span<const double> thinned(own, kept);
      const double mean = mean_of(thinned), gain = 24 / std::sqrt(variance_of(thinned) + 1e-12);
      std::int8_t* out = scores.data() + c * kept;
      for (Index t = 0; t < kept; ++t)
        out[t] = std::int8_t(std::clamp(int((own[t] - mean) * gain + 1024.5) - 1024, -127, 127));
      const Index count = std::min(kept, sketched_signs), stride = 65536 * kept / count;
      for (Index k = 0; k < count; ++k)
        signs[(c * sketched_signs + k) / 64] |= std::uint64_t(out[k * stride >> 16] < 0) << k % 64;
    }
  }
};

/// The checks of the parameters of one view, whose sketches are given.
class JointChecks {
 public:
  JointChecks(const DrawsView& draws, const std::vector<Sketch>& sketches,
              const Standards& standards, const Execution& execution)
      : draws_(draws),
        sketches_(sketches),
        standards_(standards),
        execution_(execution),
        m_(draws.chains()),
        n_(draws.draws()),
        thinned_(n_ / ceil_div(n_, sketched_draws)) {
    for (Index p = 0; p < draws.parameters(); ++p)
      if (sketches[p].usable) usable_.push_back(p);
    if (m_ > 1) {
      check_pairs();
      check_groups();
    }
    find_redundant();
  }

  std::vector<Symptom> symptoms;
  Index pairs = 0, widest_group = 0;

 private:
  using Task = std::function<void(Index, std::vector<Symptom>&, const Poll&)>;

  /// Adds what the tasks find, in their order.
  void share_out(Index tasks, const Task& task) {
    std::vector<std::vector<Symptom>> found(tasks);
    parallel_for(execution_, worker_count(execution_, tasks, std::ssize(usable_) * m_ * n_ / 4),
                 tasks, [&](Index i, Index, const Poll& poll) { task(i, found[i], poll); });
    for (const auto& some : found) symptoms.insert(symptoms.end(), some.begin(), some.end());
  }

  /// Among the later parameters, each one's most correlated partner, and the one whose correlation
  /// with it differs most between chains.
  void check_pairs() {
    constexpr Index words = sketched_signs / 64;
    const Index count = std::ssize(usable_), signs = std::min(thinned_.draws(), sketched_signs);
    std::vector<std::uint64_t> table;
    for (Index p : usable_)
      table.insert(table.end(), sketches_[p].signs.begin(), sketches_[p].signs.end());
    pairs = count * (count - 1) / 2;
    share_out(count, [&](Index i, std::vector<Symptom>& found, const Poll& poll) {
      const Index m = m_;
      // Pairs must beat a correlation of the signs of a third, or a difference in it of a sixth.
      Index closest = -1, oddest = -1, closeness = m * signs / 3, oddness = (m - 1) * signs / 12;
      const std::uint64_t *a = table.data() + i * m * words, *b = a + m * words;
      for (Index j = i + 1; j < count; ++j) {
        Index total = 0, least = signs, most = 0;
        for (Index c = 0; c < m; ++c, b += words) {
          Index unlike = 0;
          for (Index w = 0; w < words; ++w) unlike += popcount(a[c * words + w] ^ b[w]);
          total += unlike, least = std::min(least, unlike), most = std::max(most, unlike);
        }
        if (const Index r = std::abs(m * signs - 2 * total); r > closeness)
          closeness = r, closest = j;
        if (const Index d = std::max(m * most - total, total - m * least); d > oddness)
          oddness = d, oddest = j;
      }
      if (oddest >= 0) check_dependence(usable_[i], usable_[oddest], found);
      if (closest >= 0 && closest != oddest) check_dependence(usable_[i], usable_[closest], found);
      if (closest >= 0 && found.empty())
        check_direction({usable_[i], usable_[closest]}, found, poll);
    });
  }

  /// A chain's correlation less the common one, r, is the mean of a b - r (a^2 + b^2) / 2.
  void check_dependence(Index a, Index b, std::vector<Symptom>& found) const {
    const Index kept = thinned_.draws();
    const std::int8_t *u = sketches_[a].scores.data(), *v = sketches_[b].scores.data();
    std::vector<double> correlations(m_), series(m_ * kept);
    for (Index c = 0; c < m_; ++c) {
      int products = 0, squares = 1;
      for (Index i = c * kept; i < (c + 1) * kept; ++i)
        products += u[i] * v[i], squares += u[i] * u[i] + v[i] * v[i];
      correlations[c] = 2.0 * products / squares;
    }
    const double r = mean_of(correlations);
    const Range range = range_of(correlations.data(), m_);
    if (range.high - range.low < 0.05) return;
    for (Index i = 0; i < m_ * kept; ++i)
      series[i] = u[i] * v[i] - r / 2 * (u[i] * u[i] + v[i] * v[i]);
    const Contrast contrast = Contrast::of_means(LongRun(thinned_, series.data(), m_, kept), kept);
    if (contrast.test().surprise <=
        standards_.budget.needed(share::dependence, double(usable_.size()) / 2))
      return;
    const std::vector<Index> chains = contrast.blame();
    for (double& each : correlations) each = std::round(100 * each) / 100;
    found.push_back(
        symptom(Kind::dependence, chains, range.high - range.low,
                concat("their rank correlation ", compare_in_words(correlations, chains))));
    found.back().parameters = {a, b};
    found.back().direction = {weight(a, 1), weight(b, r < 0 ? 1 : -1)};
  }

  /// Runs of neighbouring parameters, each as long as its degrees of freedom allow.
  void check_groups() {
    std::vector<bool> named(draws_.parameters());
    for (const Symptom& found : symptoms)
      for (Index p : found.parameters) named[p] = true;
    std::vector<std::vector<Index>> groups(1);
    Index band = most_waves;
    for (Index p : usable_) {
      if (named[p]) continue;
      band = std::min(band, sketches_[p].band);
      if (std::ssize(groups.back()) >= std::clamp<Index>(m_ * band / 3, 2, 64))
        groups.emplace_back(), band = sketches_[p].band;
      groups.back().push_back(p);
      widest_group = std::max(widest_group, std::ssize(groups.back()));
    }
    share_out(std::ssize(groups), [&](Index i, std::vector<Symptom>& found, const Poll& poll) {
      if (groups[i].size() > 1) check_direction(groups[i], found, poll);
    });
  }

  /// Hotelling's T^2 of each chain against the others: the MPSRF's question, asked with the
  /// long-run covariance in place of W, which gives it a null distribution at any size.
  void check_direction(const std::vector<Index>& group, std::vector<Symptom>& found,
                       const Poll& poll) const {
    const Index k = std::ssize(group);
    Index band = most_waves;
    for (Index p : group) band = std::min(band, sketches_[p].band);
    const double df = double(m_ * band), left = df - double(k) + 1;
    if (left < 2) return;
    const double needed =
        standards_.budget.needed(share::direction / 2, double(m_) / double(k - 1));
    const auto beyond_chance = [&](double squares) {
      return surprise(squares * left / df, double(k), left) > needed;
    };

    Matrix waves(k, m_ * band), gaps(k, m_), covariance = Matrix::Zero(k, k);
    Vector units(k);
    for (Index j = 0; j < k; ++j) {
      for (Index c = 0; c < m_; ++c) {
        const Coefficients& own = sketches_[group[j]].waves[c];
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
    if (!beyond_chance(squares * double(m_) / double(m_ - 1))) return;

    // The ranks of the draws along that direction must agree. In a large group a little
    // unseen autocorrelation in every parameter adds up, hence the margin.
    const Vector a = cholesky.unwhiten(gaps.col(chain));
    const std::vector<double> along = project(group, a.cwiseProduct(units), poll);
    Parameter y;
    if (!y.assign(along.data(), m_, n_, poll).usable(fewest_for_ess)) return;
    const double rhat = basic_rhat(y.normal_scores(y.sorted()).moments());
    Contrast contrast = Contrast::of_means(LongRun(standards_.whole, y.last_scores(), m_, n_), n_);
    if (std::isinf(rhat)) contrast.variances.assign(m_, 1e-6), contrast.df = df;
    const Contrast::Result result = contrast.test();
    const bool small = k > 2 || rhat < 1.01;
    if (result.surprise <= needed - std::log(double(m_)) ||
        !beyond_chance(result.worst_squares / (small ? 1.5 : 1)))
      return;

    const std::vector<Index> chains = contrast.blame();
    const ChainMoments& moments = y.series(y.whole()).moments();
    const Range means = range_of(moments.means.data(), m_);
    const double apart = (means.high - means.low) / std::sqrt(moments.within());
    found.push_back(symptom(Kind::joint_direction, chains, apart,
                            apart < 1e4
                                ? concat("along it the chains' means are ", digits(apart, 2),
                                         " sd apart, and R-hat is ", decimals(rhat, 3))
                                : "along it the chains differ, and none moves"));
    for (const auto& [j, coefficient] : essential(cholesky, a, squares, df)) {
      found.back().parameters.push_back(group[j]);
      found.back().direction.push_back(weight(group[j], coefficient * units[j]));
    }
  }

  /// The members of a group that its direction needs, with their coefficients, the most needed
  /// first. The others are dropped one by one while each costs no more T^2 than chance would.
  static std::vector<std::pair<Index, double>> essential(const SkippingCholesky& cholesky, Vector a,
                                                         double squares, double df) {
    const Index k = a.size();
    Matrix root = Matrix::Identity(k, k), precision = Matrix::Zero(k, k);
    cholesky.whiten(root);
    root.transposeInPlace();
    add_product(precision, 1, root, root);
    std::vector<Index> kept(k);
    std::iota(kept.begin(), kept.end(), 0);
    const auto loss = [&](Index j) {
      return precision(j, j) > 0 ? square(a[j]) / precision(j, j) : 0;
    };
    for (double left = squares;; kept.pop_back()) {
      std::sort(kept.begin(), kept.end(), [&](Index i, Index j) { return loss(i) > loss(j); });
      const Index j = kept.back();
      left -= loss(j);
      if (kept.size() == 2 || loss(j) > 15 * (1 + squares / df) || left < squares / 3) break;
      if (!(precision(j, j) > 0)) continue;
      const Vector column = precision.col(j) / std::sqrt(precision(j, j));
      a -= column * (a[j] / std::sqrt(precision(j, j)));
      for (Index i = 0; i < k; ++i) precision.col(i) -= column * column[i];
    }
    std::vector<std::pair<Index, double>> members;
    for (Index j : kept) members.emplace_back(j, a[j] / std::abs(a[kept[0]]));
    return members;
  }

  /// A coefficient of a standardised parameter, as one of the parameter itself.
  double weight(Index p, double coefficient) const {
    return coefficient * sketches_[p].unit * sketches_[p].scale;
  }

  std::vector<double> project(const std::vector<Index>& group, const Vector& a,
                              const Poll& poll) const {
    std::vector<double> along(m_ * n_), column(m_ * n_);
    for (Index j = 0; j < a.size(); ++j) {
      poll();
      const Sketch& own = sketches_[group[j]];
      gather(draws_, group[j], 1, column.data(), m_ * n_, poll);
      for (Index i = 0; i < m_ * n_; ++i)
        along[i] += a[j] * ((column[i] * own.scale - own.origin) * own.unit);
    }
    return along;
  }

  /// In runs of 256 parameters: on a few draws first, and on all if those show any.
  void find_redundant() {
    const Index count = std::ssize(usable_), width = std::min<Index>(256, m_ * (n_ - 1) / 4);
    const DrawsView halves = m_ > 1 ? draws_ : draws_.split();
    share_out(ceil_div(count, width), [&](Index i, std::vector<Symptom>& found, const Poll& poll) {
      const auto group = std::span(usable_).subspan(i * width, std::min(width, count - i * width));
      const DrawsView all = halves.select(group);
      const Index step =
          std::max<Index>(1, all.draws() / ((std::ssize(group) + 128) / all.chains() + 2));
      const auto redundant = [&](const DrawsView& part) {
        return multivariate_psrf(part, default_memory_limit, {1, poll}).left_out.redundant;
      };
      if (redundant(all.thin(step)).empty()) return;
      for (Index j : redundant(all)) {
        found.push_back(symptom(Kind::redundant, {}, 0, "", Severity::note));
        found.back().parameters = {group[j]};
      }
    });
  }

  const DrawsView& draws_;
  const std::vector<Sketch>& sketches_;
  const Standards& standards_;
  const Execution& execution_;
  Index m_, n_;
  WaveBasis thinned_;
  std::vector<Index> usable_;
};

}  // namespace mixwell::detail

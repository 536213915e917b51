// The checks of one parameter, and which of the faults that they see is the cause of the others.
#pragma once

#include "../../summary.hpp"
#include "repeats.hpp"
#include "standards.hpp"
#include "wandering.hpp"
#include "warmup.hpp"

namespace mixwell::detail {

/// The tail's shape k, as the smaller of Hill's estimate and the moment estimate of Dekkers,
/// Einmahl and de Haan (1989), from the 3 sqrt(S) farthest draws on the heavier side. 0 for light
/// tails.
inline double pareto_k(const Order& sorted) {
  const Index count = std::min(sorted.size / 5, Index(3 * std::sqrt(double(sorted.size))));
  const double median = quantile(sorted, 0.5);
  double heavier = 0;
  for (const bool upper : {false, true}) {
    const auto far = [&](Index i) {
      return std::abs(sorted.values[upper ? sorted.size - 1 - i : i] / 2 - median / 2);
    };
    if (count < 20 || !(far(count / 4) > 1.5 * far(count) && far(count) > 0)) continue;
    double first = 0, second = 0;
    for (Index i = 0; i < count; ++i) {
      const double log = std::log(far(i)) - std::log(far(count));
      first += log / double(count), second += log * log / double(count);
    }
    heavier = std::max(
        heavier, std::min(first, first + 1 - 0.5 / std::max(1 - first * first / second, 0.0)));
  }
  return heavier;
}

class Examination {
 public:
  /// `keep(scores, run)` sees the normal scores, for the joint checks.
  Examination(Parameter& x, const Standards& standards, SummaryRow& row,
              const std::function<void(const double*, const LongRun&)>& keep)
      : x_(x),
        standards_(standards),
        budget_(standards.budget),
        row_(row),
        m_(x.chains()),
        n_(x.draws()) {
    const bool usable = x.usable(fewest_for_ess);
    summarise_moments(x, row);
    const double bulk = summarise_bulk(x, row);
    if (usable) look_at_scores(x.last_scores(), keep);
    const double folded = summarise_tails(x, row);
    if (usable) look_at_folded_scores(x.last_scores());
    finish_row(row, bulk, folded, x.flags());

    if (row.flags & flag::non_finite) symptoms.push_back(non_finite());
    if (row.flags & flag::constant)
      symptoms.push_back(symptom(Kind::constant, {}, 0, "", Severity::note));
    if (usable) conclude();
  }

  std::vector<Symptom> symptoms;

 private:
  /// A test that came out beyond chance.
  struct Suspect {
    Contrast contrast;
    Contrast::Result result;
    bool of_spread;
    double tail = 0;  ///< The quantile that it was about, if any.
  };

  LongRun long_run(const double* series) {
    x_.poll()();
    LongRun run(standards_.whole, series, m_, n_);
    tau_ = std::max(tau_, run.tau);
    return run;
  }

  template <class Function>
  LongRun long_run(const double* scores, Function function) {
    double* series = x_.spare(x_.size());
    for (Index i = 0, size = x_.size(); i < size; ++i) series[i] = function(scores[i]);
    return long_run(series);
  }

  void test(std::optional<Suspect>& kept, Contrast contrast, double share, bool of_spread,
            double tail = 0) {
    const Contrast::Result result = contrast.test();
    // A shift moves the folded scores too, but by no more than it moves the scores.
    if (result.surprise > budget_.needed(share) &&
        (!kept || contrast.range() > 1.2 * kept->contrast.range()))
      kept = {std::move(contrast), result, of_spread, tail};
  }

  void look_at_scores(const double* z,
                      const std::function<void(const double*, const LongRun&)>& keep) {
    const LongRun run = long_run(z);
    keep(z, run);
    trends_ = Contrast::of_trends(run, n_);
    test(difference_, Contrast::of_means(run, n_), share::location, false);
    test(trend_, trends_, share::drift * 0.8, false);
    // With heavy ties a mean of a few scores is far from normal.
    untied_ = variance_of({z, std::size_t(x_.size())}) > 0.9;
    if (untied_) {
      transient_ = early_means(z, n_, run, standards_.half, 1, budget_);
      lagging_ = lagging_chains(z, n_, run, budget_);
    }
    // Chains that all wander have trends and odd starts of their own making.
    if (run.tau > standards_.slowest && wanders(z, m_, n_)) transient_ = {}, wandering_ = true;
    for (const double side : {-1, 1}) {
      const LongRun tail = long_run(z, [=](double v) { return side * v > 1.645 ? 1.0 : 0.0; });
      test(tails_, Contrast::of_means(tail, n_), share::tails / 4, true, 0.5 + 0.45 * side);
    }
  }

  /// Folded scores are skewed in short windows, so their early means get twice the variance.
  void look_at_folded_scores(const double* z) {
    const LongRun run = long_run(z);
    test(difference_, Contrast::of_means(run, n_), share::scale, true);
    if (!trend_) test(trend_, Contrast::of_trends(run, n_), share::drift * 0.2, true);
    if (untied_ && !wandering_ && !transient_.excess)
      transient_ = early_means(z, n_, run, standards_.half, 2, budget_);
    Contrast far =
        Contrast::of_means(long_run(z, [](double v) { return square(std::max(v - 1, 0.0)); }), n_);
    far.small /= 2;  // few draws carry it
    test(tails_, std::move(far), share::tails / 2, true, 0.01);
  }

  void conclude() {
    std::optional<Symptom> cause = main_cause();
    // Chains can differ and mix slowly as well. Every other cause lowers the ESS by itself.
    const bool explains_ess = cause && cause->kind != Kind::separate_modes &&
                              cause->kind != Kind::location && cause->kind != Kind::scale;
    if (cause) symptoms.push_back(*cause);
    const double least = std::fmin(row_.ess_bulk, row_.ess_tail);
    const bool too_few = wandering_ || (tau_ > standards_.slowest && least < standards_.ess / 2);
    // When chance alone takes R-hat past the classical limit, no fault could show.
    if (cause ? too_few && !explains_ess : too_few || row_.rhat > std::max(1.1, standards_.rhat))
      symptoms.push_back(needs_draws(Kind::slow_mixing, Severity::failed, least));
    else if (!cause && least < standards_.ess)
      symptoms.push_back(needs_draws(Kind::slow_mixing, Severity::marginal, least));
    else if (!cause && row_.rhat > standards_.rhat)
      symptoms.push_back(needs_draws(Kind::rhat, Severity::marginal, least));
    if (auto twins = duplicate_chains(x_, budget_)) symptoms.push_back(*twins);
    if (const double k = cause ? 0 : pareto_k(x_.sorted()); k > 0.5)
      symptoms.push_back(symptom(Kind::heavy_tails, {}, k, concat("Pareto k is ", decimals(k, 2)),
                                 Severity::note));
  }

  std::optional<Symptom> main_cause() {
    if (row_.flags & flag::stuck && count_repeats(x_.values(), x_.size()) >= m_ * (n_ - 1)) {
      std::vector<Index> all(m_);
      std::iota(all.begin(), all.end(), 0);
      return symptom(Kind::frozen, all, double(n_), "every chain stays at its first value");
    }
    const Transient far = far_first_draws(x_, tau_, budget_);
    const bool far_start = far.excess > 0;
    if (far_start && (!transient_.excess || transient_.gradual)) transient_ = far;
    const bool warm = transient_.excess && !transient_.gradual;
    const std::vector<Stretch> frozen = frozen_stretches(x_, budget_);
    if (!frozen.empty() && !(warm && frozen[0].start == 0)) return frozen_symptom(frozen);
    if (!lagging_.empty() && !far_start) return lagging();
    if (warm) return warmup();
    const bool shifted = difference_ && !difference_->of_spread;
    if (shifted && chains_do_not_overlap()) return location(Kind::separate_modes);
    if (wandering_) return {};
    if (trend_ && !(trend_->of_spread && transient_.excess))
      return drift(trend_->contrast.blame(), trend_->of_spread);
    if (transient_.excess) return drift(trends_.blame(), false);
    if (shifted) {
      // A chain that drifts away has another mean too.
      const Index c = difference_->result.worst;
      const bool moving = surprise(square(trends_.values[c]) / trends_.variances[c], 1,
                                   trends_.df) > std::log(500.0);
      return moving ? drift({c}, false) : location(Kind::location);
    }
    if (difference_ || tails_) return scale(difference_ ? *difference_ : *tails_);
    return {};
  }

  /// Whether the chains' central 90% intervals fall into groups with a gap between them.
  bool chains_do_not_overlap() {
    const std::vector<double> low = chain_quantiles(x_, 0.05, 0, n_),
                              high = chain_quantiles(x_, 0.95, 0, n_);
    std::vector<std::pair<double, double>> intervals;
    for (Index c = 0; c < m_; ++c) intervals.emplace_back(low[c], high[c]);
    std::sort(intervals.begin(), intervals.end());
    double reached = intervals[0].second;
    for (const auto& [from, to] : intervals) {
      if (from > reached) return true;
      reached = std::max(reached, to);
    }
    return false;
  }

  /// Each chain's median of draws [from, to), or its mean if ties make medians too coarse.
  std::vector<double> centres(Index from, Index to) {
    if (untied_) return chain_quantiles(x_, 0.5, from, to);
    std::vector<double> means;
    for (Index c = 0; c < m_; ++c)
      means.push_back(x_.window(x_.chain(c) + from, to - from).moments().grand_mean() / x_.scale());
    return means;
  }

  std::vector<double> widths(double prob, Index from, Index to) {
    std::vector<double> high = chain_quantiles(x_, 1 - prob, from, to),
                        low = chain_quantiles(x_, prob, from, to);
    for (Index c = 0; c < m_; ++c) high[c] -= low[c];
    return high;
  }

  const char* centre_name() const { return untied_ ? "the median " : "the mean "; }
  std::string with_rhat() const {
    return concat(" (sd ", digits(row_.sd), ", R-hat ", decimals(row_.rhat, 3), ")");
  }

  Symptom location(Kind kind) {
    const std::vector<Index> chains = difference_->contrast.blame();
    return symptom(kind, chains, row_.rhat,
                   concat(centre_name(), compare_in_words(centres(0, n_), chains), with_rhat()));
  }

  Symptom scale(const Suspect& found) {
    const std::vector<Index> chains = found.contrast.blame();
    const double prob = found.tail ? found.tail : 0.1;
    const std::string numbers =
        prob == 0.1 || prob == 0.01
            ? concat("the width of the central ", 100 - 200 * prob, "% ",
                     compare_in_words(widths(prob, 0, n_), chains))
            : concat("the ", 100 * prob, "% quantile ",
                     compare_in_words(chain_quantiles(x_, prob, 0, n_), chains));
    return symptom(Kind::scale, chains, row_.rhat, numbers + with_rhat());
  }

  Symptom drift(const std::vector<Index>& chains, bool of_spread) {
    const auto over = [&](Index from, Index to) {
      return of_spread ? widths(0.1, from, to) : centres(from, to);
    };
    const std::vector<double> first = over(0, n_ / 4), last = over(n_ - n_ / 4, n_);
    Index c = chains[0];
    for (Index other : chains)
      if (std::abs(last[other] - first[other]) > std::abs(last[c] - first[c])) c = other;
    const int count = digits_to_tell(first[c], last[c]);
    return symptom(Kind::drift, chains, row_.rhat,
                   concat(of_spread ? "the width of the central 80% " : centre_name(), "of chain ",
                          c, " goes from ", digits(first[c], count), " in the first quarter to ",
                          digits(last[c], count), " in the last", with_rhat()));
  }

  Symptom warmup() {
    Index c = transient_.chains[0];
    for (Index other : transient_.chains)
      if (std::abs(x_.chain(other)[0] - row_.median) > std::abs(x_.chain(c)[0] - row_.median))
        c = other;
    const double low = chain_quantiles(x_, 0.05, n_ / 2, n_)[c],
                 high = chain_quantiles(x_, 0.95, n_ / 2, n_)[c];
    const int count = digits_to_tell(low, high);
    Symptom found = symptom(
        Kind::warmup, transient_.chains, double(transient_.end),
        concat("chain ", c, " starts at ", digits(x_.chain(c)[0], count),
               " and later stays mostly between ", digits(low, count), " and ", digits(high, count),
               "; settling takes about ", grouped(transient_.end), " draws"));
    // A transient goes on a little after it has sunk into the noise.
    found.burn_in = std::min(round_count(1.5 * double(transient_.end)), 3 * n_ / 4);
    return found;
  }

  Symptom lagging() {
    std::vector<double> correlations;
    for (Index c = 0; c < m_; ++c) {
      const Lags& lags = x_.lags(x_.window(x_.chain(c), n_)).compute(2);
      correlations.push_back(std::round(1000 * lags[1] / (lags[0] + 1e-300)) / 1000);
    }
    Symptom found =
        needs_draws(Kind::slow_mixing, Severity::failed, std::fmin(row_.ess_bulk, row_.ess_tail));
    found.chains = lagging_;
    found.message =
        concat("the correlation of successive draws ", compare_in_words(correlations, lagging_));
    return found;
  }

  Symptom frozen_symptom(const std::vector<Stretch>& stretches) const {
    std::vector<Index> chains;
    for (const Stretch& stretch : stretches) chains.push_back(stretch.chain);
    std::sort(chains.begin(), chains.end());
    chains.erase(std::unique(chains.begin(), chains.end()), chains.end());
    const auto [length, c, start] = stretches[0];
    return symptom(Kind::frozen, chains, double(length),
                   concat("chain ", c, " stays at ", digits(x_.chain(c)[start]), " for ",
                          grouped(length), " draws from draw ", grouped(start)));
  }

  Symptom non_finite() const {
    std::vector<Index> chains;
    Index count = 0, first = -1;
    for (Index i = 0; i < x_.size(); ++i) {
      if (std::isfinite(x_.values()[i])) continue;
      if (count++ == 0) first = i;
      if (chains.empty() || chains.back() != i / n_) chains.push_back(i / n_);
    }
    return symptom(Kind::non_finite, chains, double(count),
                   concat(grouped(count), " of ", grouped(x_.size()), ", the first at draw ",
                          grouped(first % n_), " of chain ", first / n_));
  }

  Symptom needs_draws(Kind kind, Severity severity, double least) const {
    const double m = double(m_), n = double(n_);
    // A gap between chains drags the ESS down, but so does a time too long to measure within them.
    const double tau =
        severity == Severity::failed && symptoms.empty() ? std::fmax(tau_, m * n / least) : tau_;
    const double for_ess = 1.5 * tau * standards_.ess / m;
    const double for_rhat = 2 * (tau * standards_.unlucky - 1) / (square(standards_.rhat) - 1);
    Symptom found =
        symptom(kind, {}, kind == Kind::rhat ? row_.rhat : 1 / least,
                concat("bulk ESS is ", decimals(row_.ess_bulk, 0), ", tail ESS ",
                       decimals(row_.ess_tail, 0), " and R-hat ", decimals(row_.rhat, 3)),
                severity);
    found.more_draws = round_count(std::max({for_ess - n, for_rhat - n, n / 2}));
    return found;
  }

  Parameter& x_;
  const Standards& standards_;
  const Budget& budget_;
  SummaryRow& row_;
  Index m_, n_;
  double tau_ = 0;  // the longest autocorrelation time of the scores, their folds and their tails
  bool untied_ = false, wandering_ = false;
  std::vector<Index> lagging_;
  Contrast trends_{};
  std::optional<Suspect> difference_, trend_, tails_;
  Transient transient_;
};

}  // namespace mixwell::detail

// Takes draws from a running sampler, and says when it may stop.
#pragma once

#include "detail/support/prologue.hpp"

#include "detail/monitor/chain_store.hpp"
#include "detail/monitor/streaming.hpp"
#include "stopping_rule.hpp"

namespace mixwell::inline MIXWELL_TARGET {

enum class MonitorMode {
  exact,  ///< Keeps the draws. A check is `summary` of the first n of each chain, n the shortest.
  /// Keeps up to 128 batches of each chain, and uses all of every chain. A check gives the mean,
  /// the sd, split R-hat, and the mean's ESS (as `ess_bulk`) and MCSE; nothing that needs ranks.
  streaming,
};

struct MonitorOptions {
  MonitorMode mode = MonitorMode::exact;
  StoppingRule rule = {};
  std::vector<std::string> names = {};  ///< For the reasons. The default is x[0], x[1], ...
};

/// All methods may be called from any threads at once. A push waits only for pushes to its own
/// chain, and for a check to copy that chain's pointer or batches.
class Monitor {
 public:
  /// Throws std::invalid_argument for a count or an option out of range.
  Monitor(Index chains, Index parameters, MonitorOptions options = {})
      : parameters_(parameters), options_(std::move(options)) {
    using namespace detail;
    require(chains > 0, "chains", "be at least 1", chains);
    require(parameters > 0, "parameters", "be at least 1", parameters);
    require(options_.names.empty() || std::ssize(options_.names) == parameters, "names",
            "name every parameter", options_.names.size());
    validate(options_.rule, chains);
    const bool streaming = options_.mode == MonitorMode::streaming,
               joint = options_.rule.multivariate();
    // Streaming holds 16 triangles a chain, and a check copies them.
    const double matrices = streaming ? 16 * double(chains) : 1;
    const Index most = Index(std::sqrt(default_memory_limit / 8 / matrices));
    if (joint && parameters > most)
      throw std::invalid_argument(
          concat("parameters must be at most ", most,
                 " for this monitor to hold the matrices of a multivariate criterion; got ",
                 parameters, ". Monitor fewer, or leave out mpsrf, trace_ratio and det_ratio"));
    for (Index c = 0; c < chains; ++c)
      chains_.push_back(std::make_unique<ChainStore>(parameters, streaming, joint));
  }

  /// Resumes from what `save` gave, with the arguments that the saved monitor was made with.
  /// Throws std::invalid_argument if the state does not fit them.
  Monitor(Index chains, Index parameters, MonitorOptions options, std::span<const double> state)
      : Monitor(chains, parameters, std::move(options)) {
    detail::StateReader reader{state};
    serialise(reader);
    detail::require(reader.state.empty(), "a saved state", "fit the monitor", "a longer one");
  }

  Index chains() const { return std::ssize(chains_); }
  Index parameters() const { return parameters_; }
  Index draws(Index chain) const { return store(chain).draws; }

  // A wrong chain or length throws std::invalid_argument, and changes nothing.

  /// One draw.
  void push(Index chain, std::span<const double> draw) {
    detail::ChainStore& to = store(chain);
    require_width(std::ssize(draw));
    const std::lock_guard lock(to.mutex);
    to.reserve(1);
    to.add(draw.data());
  }
  void push(Index chain, const std::vector<double>& draw) { push(chain, std::span(draw)); }
  void push(Index chain, std::initializer_list<double> draw) {
    push(chain, std::span(draw.begin(), draw.size()));
  }

  /// A vector is one draw, and a matrix has a row for each.
  template <StridedMatrix M>
  void push(Index chain, const M& values) {
    if constexpr (M::ColsAtCompileTime == 1)
      push_block(chain, {values.data(), 1, 1, values.rows(), {0, 0, values.rowStride()}});
    else
      push_block(chain, values);
  }

  /// A view of one chain.
  void push_block(Index chain, const DrawsArgument& block) {
    detail::ChainStore& to = store(chain);
    detail::require(block.chains() == 1, "a block", "be a view of one chain", block.chains());
    require_width(block.parameters());
    std::vector<double> draw(parameters_);
    const std::lock_guard lock(to.mutex);
    to.reserve(block.draws());
    for (Index t = 0; t < block.draws(); ++t) {
      for (Index p = 0; p < parameters_; ++p) draw[p] = block(0, t, p);
      to.add(draw.data());
    }
  }

  /// Makes a full check if one is due, or forced and there are new draws; else repeats the last.
  /// A forced check counts towards `consecutive` only after the chains have grown by 5%.
  MonitorResult check(bool force = false, const Execution& execution = {}) {
    using namespace detail;
    const std::lock_guard lock(checking_);
    const StoppingRule& rule = options_.rule;
    Index n = chains_[0]->draws, total = 0;
    for (const auto& chain : chains_) n = std::min<Index>(n, chain->draws), total += chain->draws;
    const bool exact = options_.mode == MonitorMode::exact;
    const bool due =
        n >= std::max(rule.min_draws, Index(std::ceil(rule.growth * double(checked_))));
    const bool fresh = n > 0 && (due || (force && (exact ? n > checked_ : total > checked_total_)));
    if (fresh || (checked_ > 0 && !last_.summary)) evaluate(fresh ? n : checked_, execution);
    if (fresh) {
      checked_ = n, checked_total_ = total;
      if (!last_.reasons.empty() || n < rule.min_draws)
        streak_ = counted_ = 0;
      else if (100 * n >= 105 * counted_)
        ++streak_, counted_ = n;
    }

    MonitorResult result = last_;
    result.fresh = fresh, result.draws = checked_;
    const Index least = std::max<Index>(rule.min_draws, 1),
                left = std::max<Index>(rule.consecutive - streak_ - 1, 0);
    if (checked_ < least)
      result.reasons.insert(result.reasons.begin(), std::string("the shortest chain has ")
                                                        .append(grouped(n))
                                                        .append(" draws and should have ")
                                                        .append(grouped(least)));
    else if (result.reasons.empty() && streak_ < rule.consecutive)
      result.reasons.push_back(std::string("the rule has held on ")
                                   .append(grouped(streak_))
                                   .append(" of ")
                                   .append(grouped(rule.consecutive))
                                   .append(" checks in a row"));
    const double next = double(checked_) * std::max(shortfall_, rule.growth);
    const double scheduled = std::max(next, double(least)) * std::pow(rule.growth, double(left));
    const double needed = std::max(scheduled, double(checked_) * growth_needed_);
    if (!result.reasons.empty())
      result.more_draws = needed < 1e15
                              ? std::optional(round_count(std::max(needed - double(n), 1.0)))
                              : std::nullopt;
    report_non_finite(result);
    result.converged = result.reasons.empty();
    return result;
  }

  /// The whole state, with a format version, for a checkpoint.
  std::vector<double> save() {
    detail::StateWriter writer;
    serialise(writer);
    return std::move(writer.state);
  }

 private:
  detail::ChainStore& store(Index chain) const {
    if (chain < 0 || chain >= chains())
      throw std::invalid_argument(
          detail::concat("chain must be between 0 and ", chains() - 1, "; got ", chain));
    return *chains_[chain];
  }

  void require_width(Index width) const {
    if (width != parameters_)
      throw std::invalid_argument(
          detail::concat("a draw must have ", parameters_, " values; got ", width));
  }

  std::string name(Index p) const {
    return options_.names.empty() ? detail::concat("x[", p, "]") : options_.names[p];
  }

  void evaluate(Index n, const Execution& execution) {
    using namespace detail;
    const StoppingRule& rule = options_.rule;
    std::vector<std::shared_ptr<double[]>> alive;
    std::vector<const double*> pointers;
    std::vector<BatchMoments> batches, products;
    for (const auto& chain : chains_) {
      const std::lock_guard lock(chain->mutex);
      pointers.push_back(alive.emplace_back(chain->values).get());
      if (chain->batches) batches.push_back(*chain->batches);
      if (chain->products) products.push_back(*chain->products);
    }
    MonitorResult result;
    MultivariatePsrf joint;
    if (options_.mode == MonitorMode::exact) {
      const Index dropped = Index(rule.burn_in * double(n) + 1e-9);
      const DrawsView kept = DrawsView(pointers, n, parameters_).slice(dropped, n - dropped);
      result.summary = std::make_shared<Summary>(summary(kept, {}, execution));
      if (rule.multivariate() && kept.draws() > 1)
        joint = multivariate_psrf(kept, default_memory_limit, execution);
    } else {
      result.summary = std::make_shared<Summary>(
          streaming_summary(batches, rule.burn_in, {nullptr, &execution.checkpoint}));
      if (rule.multivariate()) joint = streaming_criteria(products, rule.burn_in, execution);
    }
    if (rule.multivariate())
      result.multivariate = std::make_shared<MultivariatePsrf>(std::move(joint));
    shortfall_ = judge(rule, [this](Index p) { return name(p); }, result);
    const Targets targets{rule.rhat.value_or(undefined), rule.ess_bulk.value_or(undefined),
                          rule.ess_tail.value_or(undefined)};
    growth_needed_ = growth_needed(result.summary->rows, chains(), targets);
    last_ = std::move(result);
  }

  /// At once and for good, even if the draw is later left out as burn-in.
  void report_non_finite(MonitorResult& result) const {
    for (Index c = 0; c < chains(); ++c) {
      const std::lock_guard lock(chains_[c]->mutex);
      const Index draw = chains_[c]->bad_draw, p = chains_[c]->bad_parameter;
      if (draw < 0) continue;
      result.reasons = {
          detail::concat(name(p), " has a non-finite value at draw ", draw, " of chain ", c)};
      result.worst = {p};
      result.more_draws.reset();
      return;
    }
  }

  template <class Archive>
  void serialise(Archive& archive) {
    const std::lock_guard lock(checking_);
    const Index mode = Index(options_.mode) + 2 * options_.rule.multivariate();
    for (Index same : {Index(1) /* the format */, chains(), parameters_, mode})
      archive(same, same, same);
    Index shortest = PTRDIFF_MAX;
    for (const auto& chain : chains_) {
      const std::lock_guard chain_lock(chain->mutex);
      chain->serialise(archive);
      shortest = std::min<Index>(shortest, chain->draws);
    }
    archive(checked_, 0, shortest), archive(checked_total_, 0, Index(1) << 53);
    archive(counted_, 0, shortest), archive(streak_, 0, shortest);
  }

  const Index parameters_;
  const MonitorOptions options_;
  std::vector<std::unique_ptr<detail::ChainStore>> chains_;

  std::mutex checking_;  // guards the rest
  MonitorResult last_;
  double shortfall_ = 1, growth_needed_ = 1;
  Index checked_ = 0, checked_total_ = 0;  // the shortest chain's draws then, and all chains'
  Index streak_ = 0, counted_ = 0;         // the checks passed in a row, and the draws at the last
};

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

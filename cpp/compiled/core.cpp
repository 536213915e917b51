// The core of one instruction set, as the C interface calls it. MIXWELL_CORE is its name.
#include "arguments.hpp"
#include "results.hpp"

namespace mixwell::inline MIXWELL_TARGET::compiled {
namespace {

void summarise(const mixwell_draws* draws, const mixwell_execution* execution,
               mixwell_summary_row* rows) {
  std::ranges::copy(to_c(summary(from_c(*draws), {}, from_c(execution))), rows);
}

mixwell_diagnose_options default_diagnose_options() {
  const DiagnoseOptions usual;
  mixwell_diagnose_options options{};
  options.rhat_threshold = usual.rhat_threshold;
  options.ess_threshold = usual.ess_threshold;
  options.alpha = usual.alpha;
  return options;
}

const mixwell_diagnosis* give_verdict(const mixwell_draws* draws,
                                      const mixwell_diagnose_options* options,
                                      const mixwell_execution* execution) {
  const DrawsView view = from_c(*draws);
  return new OwnedDiagnosis(diagnose(view, from_c(*options, view), from_c(execution)));
}

/// What a `mixwell_monitor*` points to.
struct Handle {
  Monitor monitor;
  std::mutex mutex = {};  // guards `latest`
  std::shared_ptr<const SharedRows> latest = {};
};

Handle& handle_of(mixwell_monitor* monitor) { return *reinterpret_cast<Handle*>(monitor); }

mixwell_monitor_options default_monitor_options() {
  const StoppingRule usual;
  mixwell_monitor_options options{};
  options.min_draws = usual.min_draws;
  options.rhat = *usual.rhat;
  options.ess_bulk = *usual.ess_bulk;
  options.ess_tail = *usual.ess_tail;
  options.consecutive = usual.consecutive;
  options.growth = usual.growth;
  return options;
}

mixwell_monitor* new_monitor(Index chains, Index parameters, const mixwell_monitor_options* given,
                             const mixwell_state* saved) {
  Monitor::require_size(chains, parameters);
  const MonitorOptions options = from_c(*given, parameters);
  if (!saved) return reinterpret_cast<mixwell_monitor*>(new Handle{{chains, parameters, options}});
  detail::require(saved->values && saved->count > 0, "a saved state", "hold values", "none");
  const std::span state(saved->values, std::size_t(saved->count));
  return reinterpret_cast<mixwell_monitor*>(new Handle{{chains, parameters, options, state}});
}

void free_monitor(mixwell_monitor* monitor) { delete reinterpret_cast<Handle*>(monitor); }

void push(mixwell_monitor* to, Index chain, const mixwell_draws* block,
          const mixwell_sampler_statistics* sampler) {
  Monitor& monitor = handle_of(to).monitor;
  const bool one_plain_draw = block->data && block->chains == 1 && block->draws == 1 &&
                              block->parameters > 0 && block->parameter_stride == 1;
  if (one_plain_draw && !sampler) {  // needs no view, whose allocation costs more than the push
    monitor.push(chain, std::span(block->data, std::size_t(block->parameters)));
    return;
  }
  const DrawsView view = from_c(*block);
  monitor.push_block(chain, view, sampler ? from_c(*sampler, view.draws()) : SamplerStatistics{});
}

const mixwell_monitor_result* check(mixwell_monitor* monitor, bool force,
                                    const mixwell_execution* execution) {
  Handle& handle = handle_of(monitor);
  MonitorResult found = handle.monitor.check(force, from_c(execution));
  if (!found.summary) return new OwnedResult(std::move(found), nullptr);
  const std::lock_guard lock(handle.mutex);
  if (!handle.latest || handle.latest->source != found.summary)
    handle.latest = std::make_shared<SharedRows>(SharedRows{found.summary, to_c(*found.summary)});
  return new OwnedResult(std::move(found), handle.latest);
}

const mixwell_state* save(mixwell_monitor* monitor) {
  return new OwnedState(handle_of(monitor).monitor.save());
}

template <class Owned, class Plain>
void release(const Plain* result) {
  delete static_cast<const Owned*>(result);
}

}  // namespace

constexpr mixwell_compiled::Core functions{.summary = summarise,
                                           .default_diagnose_options = default_diagnose_options,
                                           .diagnose = give_verdict,
                                           .free_diagnosis = release<OwnedDiagnosis>,
                                           .default_monitor_options = default_monitor_options,
                                           .new_monitor = new_monitor,
                                           .free_monitor = free_monitor,
                                           .push = push,
                                           .check = check,
                                           .free_result = release<OwnedResult>,
                                           .save = save,
                                           .free_state = release<OwnedState>};

}  // namespace mixwell::inline MIXWELL_TARGET::compiled

constinit const mixwell_compiled::Core mixwell_compiled::MIXWELL_CORE =
    mixwell::compiled::functions;

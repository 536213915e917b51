// Runs a function of one parameter over all parameters of a view.
#pragma once

#include "../draws/gather.hpp"
#include "parameter.hpp"

namespace mixwell::inline MIXWELL_TARGET {

/// One thread's scratch memory and tables. See `Execution::workspace`.
class Workspace {
 public:
  detail::Buffer<double> block;
  detail::Parameter parameter;
};

namespace detail {

/// Neighbouring parameters, each with one chain after another, and `pitch` values apart.
struct Block {
  const double* values;
  Index first, count, pitch;
  Parameter& scratch;
  const Poll& poll;

  Parameter& parameter(Index k, const DrawsView& draws) const {
    return scratch.assign(values + k * pitch, draws.chains(), draws.draws(), poll);
  }
};

/// Calls `each(block)`, from several threads at once if the execution has them.
inline void for_each_block(const DrawsView& draws, const Execution& execution,
                           const std::function<void(const Block&)>& each) {
  const Index count = draws.parameters(), size = draws.total_draws();
  const Index workers = worker_count(execution, count, count * size);
  const Index width = std::min(gather_width(draws), ceil_div(count, workers));
  const Index pitch = round_up(size, 16) + 8;  // odd in cache lines, so columns use different sets
  // Threads that no parameter is left for work within long ones.
  const int spare_threads = size >= 2 * values_in_a_task ? int(execution.threads / workers) : 1;
  std::vector<Workspace> own(workers - (execution.workspace != nullptr));

  parallel_for(execution, workers, ceil_div(count, width),
               [&](Index task, Index worker, Poll poll) {
                 poll.threads = spare_threads;
                 Workspace& space = !execution.workspace ? own[worker]
                                    : worker == 0        ? *execution.workspace
                                                         : own[worker - 1];
                 const Index first = task * width, taken = std::min(width, count - first);
                 double* block = space.block.reserve(width * pitch);
                 gather(draws, first, taken, block, pitch, poll);
                 each({block, first, taken, pitch, space.parameter, poll});
               });
}

/// The same, with `each(index, parameter)`.
inline void for_each_parameter(const DrawsView& draws, const Execution& execution,
                               const std::function<void(Index, Parameter&)>& each) {
  for_each_block(draws, execution, [&](const Block& block) {
    for (Index k = 0; k < block.count; ++k) {
      if (k > 0 && draws.total_draws() > 1 << 16) block.poll();
      each(block.first + k, block.parameter(k, draws));
    }
  });
}

/// The results of `each(parameter)`, in the order of the parameters.
template <class Each>
auto map_parameters(const DrawsView& draws, const Execution& execution, Each each) {
  std::vector<std::invoke_result_t<Each, Parameter&>> results(draws.parameters());
  for_each_parameter(draws, execution, [&](Index p, Parameter& x) { results[p] = each(x); });
  return results;
}

/// The results of `each(parameter, item)`, indexed [item][parameter].
template <class Items, class Each>
auto map_items(const DrawsView& draws, const Items& items, const Execution& execution, Each each) {
  using Result = std::invoke_result_t<Each, Parameter&, decltype(items[0])>;
  std::vector results(items.size(), std::vector<Result>(draws.parameters()));
  for_each_parameter(draws, execution, [&](Index p, Parameter& x) {
    for (std::size_t k = 0; k < items.size(); ++k) {
      if (k > 0) x.poll()();
      results[k][p] = each(x, items[k]);
    }
  });
  return results;
}

}  // namespace detail
}  // namespace mixwell::inline MIXWELL_TARGET

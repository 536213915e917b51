// The C interface's arguments, as the C++ functions take them.
#pragma once

#include <mixwell/diagnose.hpp>
#include <mixwell/monitor.hpp>

#include "core.hpp"

namespace mixwell::inline MIXWELL_TARGET::compiled {

inline DrawsView from_c(const mixwell_draws& x) {
  return {x.data, x.chains, x.draws, x.parameters,
          Strides{x.chain_stride, x.draw_stride, x.parameter_stride}};
}

inline Execution from_c(const mixwell_execution* given) {
  if (!given) return {};
  Execution execution{given->threads};
  if (given->cancelled)
    execution.checkpoint = [given] {
      if (given->cancelled(given->context)) throw mixwell_compiled::CancelledByHost{};
    };
  return execution;
}

template <class T>
std::vector<T> copy_of(const T* values, Index count) {
  return values ? std::vector<T>(values, values + count) : std::vector<T>();
}

inline std::vector<std::string> strings_of(const char* argument, const char* const* texts,
                                           Index count) {
  std::vector<std::string> strings;
  for (Index k = 0; texts && k < count; ++k) {
    detail::require(texts[k] != nullptr, argument, "hold no NULL", detail::concat("one at ", k));
    strings.emplace_back(texts[k]);
  }
  return strings;
}

inline SamplerStatistics from_c(const mixwell_sampler_statistics& given, Index draws) {
  return {copy_of(given.divergent, draws), copy_of(given.tree_depth, draws),
          copy_of(given.energy, draws),
          given.max_tree_depth ? given.max_tree_depth : detail::usual_tree_depth,
          copy_of(given.at_max_tree_depth, draws)};
}

inline DiagnoseOptions from_c(const mixwell_diagnose_options& given, const DrawsView& draws) {
  return {.rhat_threshold = given.rhat_threshold,
          .ess_threshold = given.ess_threshold,
          .alpha = given.alpha,
          .names = strings_of("names", given.names, draws.parameters()),
          .sampler = from_c(given.sampler, draws.total_draws()),
          .chain_labels = strings_of("chain_labels", given.chain_labels, draws.chains()),
          .dropped_draws = given.dropped_draws,
          .ensemble = given.ensemble != 0,
          .superchain_ids = copy_of(given.superchain_ids, draws.chains())};
}

inline MonitorOptions from_c(const mixwell_monitor_options& given, Index parameters) {
  const auto limit = [](double value) { return value == 0 ? std::nullopt : std::optional(value); };
  return {.mode = given.streaming ? MonitorMode::streaming : MonitorMode::exact,
          .rule = {.min_draws = given.min_draws,
                   .rhat = limit(given.rhat),
                   .ess_bulk = limit(given.ess_bulk),
                   .ess_tail = limit(given.ess_tail),
                   .mcse = limit(given.mcse),
                   .mcse_relative = limit(given.mcse_relative),
                   .mpsrf = limit(given.mpsrf),
                   .trace_ratio = limit(given.trace_ratio),
                   .det_ratio = limit(given.det_ratio),
                   .burn_in = given.burn_in,
                   .consecutive = given.consecutive,
                   .growth = given.growth},
          .names = strings_of("names", given.names, parameters)};
}

}  // namespace mixwell::inline MIXWELL_TARGET::compiled

// What a `Monitor` keeps of one chain.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "batch_moments.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Hold `mutex` for everything but reading `draws`. Each chain has cache lines of its own.
struct alignas(128) ChainStore {
  ChainStore(Index parameters, bool streaming, bool cross) : parameters(parameters) {
    if (streaming) batches.emplace(parameters, 128, false);
    if (streaming && cross) products.emplace(parameters, 16, true);
  }

  /// Called before `add`, so that running out of memory changes nothing.
  void reserve(Index count) {
    const Index size = draws * parameters, needed = size + count * parameters;
    if (batches || needed <= capacity) return;
    const Index grown = std::max(needed, capacity + capacity / 2);
    const std::shared_ptr<double[]> larger(new double[grown]);
    std::copy_n(values.get(), size, larger.get());
    values = larger, capacity = grown;
  }

  void add(const double* x) {
    const Index count = draws.load(std::memory_order_relaxed);
    if (bad_draw < 0 && sum_over(x, parameters, [](auto v, Index) { return v - v; }) != 0) {
      bad_draw = count;
      while (std::isfinite(x[bad_parameter])) ++bad_parameter;
    }
    if (batches)
      batches->add(x);
    else
      std::copy_n(x, parameters, values.get() + count * parameters);
    if (products) products->add(x);
    draws.store(count + 1, std::memory_order_relaxed);
  }

  template <class Archive>
  void serialise(Archive& archive) {
    Index count = draws;
    archive(count, 0, batches ? Index(1) << 53 : archive.remaining() / parameters);
    archive(bad_draw, -1, count - 1), archive(bad_parameter, 0, parameters - 1);
    reserve(count - draws);
    draws = count;
    if (batches)
      batches->serialise(archive);
    else
      archive(std::span(values.get(), count * parameters));
    if (products) products->serialise(archive);
  }

  std::mutex mutex;
  const Index parameters;
  std::atomic<Index> draws = 0;
  Index bad_draw = -1, bad_parameter = 0;  ///< The first value that was not finite.
  /// A check keeps the array alive while it reads, and pushes write only beyond what it reads.
  std::shared_ptr<double[]> values;
  Index capacity = 0;
  std::optional<BatchMoments> batches, products;
};

/// Archives take counts, with the range that they must lie in, and runs of values.
struct StateWriter {
  std::vector<double> state;

  Index remaining() const { return PTRDIFF_MAX; }
  void operator()(Index count, Index, Index) { state.push_back(double(count)); }
  void operator()(std::span<double> values) {
    state.insert(state.end(), values.begin(), values.end());
  }
};

struct StateReader {
  std::span<const double> state;

  Index remaining() const { return std::ssize(state); }
  void operator()(Index& count, Index least, Index most) {
    double value;
    (*this)(std::span(&value, 1));
    require(value >= double(least) && value <= double(most), "a saved state",
            "hold counts that are in range", value);
    count = Index(value);
  }
  void operator()(std::span<double> values) {
    require(values.size() <= state.size(), "a saved state", "be whole", "one that is cut short");
    std::copy_n(state.begin(), values.size(), values.begin());
    state = state.subspan(values.size());
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

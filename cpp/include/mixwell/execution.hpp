// How a call runs: its threads, how it is cancelled, and memory to reuse.
#pragma once

#include "detail/support/prologue.hpp"

#include <functional>
#include <memory>

namespace mixwell::inline MIXWELL_DATA {

/// One thread's scratch memory and tables. See `Execution::workspace`.
class Workspace {
 public:
  /// For the kernels, which alone know its type. It is made when first asked for.
  template <class Scratch>
  Scratch& scratch() {
    if (!held_) held_ = {new Scratch, [](void* held) { delete static_cast<Scratch*>(held); }};
    return *static_cast<Scratch*>(held_.get());
  }

 private:
  std::unique_ptr<void, void (*)(void*)> held_{nullptr, nullptr};
};

/// Results are the same to the bit whatever is set here.
struct Execution {
  /// At most this many threads work on the call, the caller's included. With 1, none is started.
  int threads = 1;

  /// Called often, on the calling thread only. To cancel the call, throw from it.
  std::function<void()> checkpoint = {};

  /// Scratch memory and tables to keep between calls, which pays for many small calls.
  /// It must outlive the call and serve one call at a time.
  Workspace* workspace = nullptr;
};

}  // namespace mixwell::inline MIXWELL_DATA

#include "detail/support/epilogue.hpp"

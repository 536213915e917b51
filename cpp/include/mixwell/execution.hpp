// How a call runs: its threads, how it is cancelled, and memory to reuse.
#pragma once

#include "detail/support/prologue.hpp"

#include <functional>

namespace mixwell::inline MIXWELL_TARGET {

class Workspace;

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

}  // namespace mixwell::inline MIXWELL_TARGET

#include "detail/support/epilogue.hpp"

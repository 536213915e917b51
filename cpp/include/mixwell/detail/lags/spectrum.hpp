// Lagged products by Fourier transform.
#pragma once

#include <map>
#include <utility>

#include "../draws/series.hpp"
#include "../support/pocketfft.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

class LagTransform {
 public:
  /// Sets out[k] to the sum of x[t] x[t + k] over all segments, for k < lags <= their length.
  ///
  /// When few lags of a long series are wanted, it is cut into windows that overlap by `lags`,
  /// which keeps the transforms in cache. Every pair of draws that close lies in a window, and in
  /// two only if it lies in their overlap; so the overlaps' products are subtracted.
  void products(const Series& series, Index lags, double* out, const Poll& poll) {
    const Index n = series.length();
    const bool whole = n <= 8 * lags;
    const Index window = whole ? n : 7 * lags;
    std::vector<Piece> windows, overlaps;
    for (Index j = 0; j < series.count(); ++j) {
      for (Index start = 0;; start += window - lags) {
        windows.push_back({series.segment(j) + start, std::min(window, n - start)});
        if (start + window >= n) break;
        overlaps.push_back({series.segment(j) + start + window - lags, lags});
      }
    }
    std::fill_n(out, lags, 0.0);
    add_products(windows, window + lags, +1, lags, out, poll);
    if (!overlaps.empty()) add_products(overlaps, 2 * lags, -1, lags, out, poll);
  }

 private:
  using Plan = pocketfft::detail::rfftp<double>;
  struct Piece {
    const double* data;
    Index size;
  };

  /// The pieces' power spectra are summed, so that one inverse transform serves them all.
  void add_products(const std::vector<Piece>& pieces, Index padded, double sign, Index lags,
                    double* out, const Poll& poll) {
    const Index size = pocketfft::detail::util::good_size_real(padded);
    if (plans_.size() > 8) plans_.clear();
    const Plan& plan = plans_.try_emplace(size, size).first->second;
    double* power = power_.reserve(size);
    std::fill_n(power, size, 0.0);
    // A piece in each lane, unless most lanes would be empty or the batch would be huge.
    if (2 * std::ssize(pieces) > lanes / 2 && pieces.size() > 1 && size <= 1 << 19)
      add_squares<Vec>(pieces, plan, size, power, poll);
    else
      add_squares<double>(pieces, plan, size, power, poll);
    // The layout is re(0), re(1), im(1), re(2), ...; a power spectrum has no imaginary part.
    for (Index i = 1; i + 1 < size; i += 2) power[i] += std::exchange(power[i + 1], 0.0);
    poll();
    plan.exec(power, 1.0, false);
    for (Index k = 0; k < lags; ++k) out[k] += sign * power[k] / double(size);
  }

  template <class Batch>
  void add_squares(const std::vector<Piece>& pieces, const Plan& plan, Index size, double* power,
                   const Poll& poll) {
    constexpr Index width = sizeof(Batch) / sizeof(double);
    double* work = work_.reserve(size * width);
    for (Index first = 0; first < std::ssize(pieces); first += width) {
      if (size * Index(pieces.size()) > 1 << 18) poll();
      std::fill_n(work, size * width, 0.0);
      for (Index k = 0; k < width && first + k < std::ssize(pieces); ++k) {
        const Piece piece = pieces[first + k];
        for (Index t = 0; t < piece.size; ++t) work[t * width + k] = piece.data[t];
      }
      plan.exec(reinterpret_cast<Batch*>(work), 1.0, true);
      for (Index i = 0; i < size; ++i) {
        if constexpr (width == 1)
          power[i] += square(work[i]);
        else
          power[i] += sum_lanes(load(work + i * width) * load(work + i * width));
      }
    }
  }

  std::map<Index, Plan> plans_;
  Buffer<double> work_, power_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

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
    // A piece in each lane, unless most lanes would be empty or the batch would be huge.
    const bool batched = 2 * std::ssize(pieces) > lanes / 2 && pieces.size() > 1 && size <= 1 << 19;
    const Index width = batched ? lanes : 1;
    // The tasks are few, since each has a spectrum of its own until all are added up.
    constexpr Index most_tasks = 16;
    const Index batches = ceil_div(std::ssize(pieces), width);
    const Index each = width * std::max(ceil_div(batches, most_tasks),
                                        ceil_div(4 * values_in_a_task, size * width));
    const Index tasks = ceil_div(std::ssize(pieces), each);
    double* power = power_.reserve(tasks * size);
    work_.resize(std::max<std::size_t>(work_.size(), poll.threads));
    share_out(tasks, poll, [&](Index task, Index worker, const Poll& own) {
      const auto some = std::span(pieces).subspan(task * each);
      const auto mine = some.first(std::min(std::ssize(some), each));
      double* work = work_[worker].reserve(size * width);
      if (batched)
        sum_squares<Vec>(mine, plan, size, work, power + task * size, own);
      else
        sum_squares<double>(mine, plan, size, work, power + task * size, own);
    });
    for (Index task = 1; task < tasks; ++task)
      for (Index i = 0; i < size; ++i) power[i] += power[task * size + i];
    // The layout is re(0), re(1), im(1), re(2), ...; a power spectrum has no imaginary part.
    for (Index i = 1; i + 1 < size; i += 2) power[i] += std::exchange(power[i + 1], 0.0);
    poll();
    plan.exec(power, 1.0, false);
    for (Index k = 0; k < lags; ++k) out[k] += sign * power[k] / double(size);
  }

  template <class Batch>
  static void sum_squares(std::span<const Piece> pieces, const Plan& plan, Index size, double* work,
                          double* power, const Poll& poll) {
    constexpr Index width = sizeof(Batch) / sizeof(double);
    std::fill_n(power, size, 0.0);
    for (Index first = 0; first < std::ssize(pieces); first += width) {
      if (size * Index(pieces.size()) > 1 << 18) poll();
      interleave<width>(pieces.subspan(first), size, work);
      plan.exec(reinterpret_cast<Batch*>(work), 1.0, true);
      Index i = 0;
      for (; width > 1 && i + lanes <= size; i += lanes) {
        Vec rows[lanes];
        for (Index k = 0; k < lanes; ++k) rows[k] = load(work + (i + k) * lanes);
        transpose(rows);
        Vec total = load(power + i);
        for (const Vec row : rows) total += row * row;
        store(power + i, total);
      }
      for (; i < size; ++i)
        for (Index k = 0; k < width; ++k) power[i] += square(work[i * width + k]);
    }
  }

  /// The first `width` pieces, one in each lane, with zeros up to `size`.
  template <Index width>
  static void interleave(std::span<const Piece> pieces, Index size, double* work) {
    const Index count = std::min(width, std::ssize(pieces));
    Index shared = width > 1 && count == width ? size : 0;
    for (Index k = 0; k < count; ++k) shared = std::min(shared, pieces[k].size / lanes * lanes);
    const double* series[lanes];
    for (Index k = 0; k < lanes; ++k) series[k] = pieces[std::min(k, count - 1)].data;
    side_by_side(series, shared, [=](Index t, Vec draws) { store(work + t * lanes, draws); });
    std::fill(work + shared * width, work + size * width, 0.0);
    for (Index k = 0; k < count; ++k)
      for (Index t = shared; t < pieces[k].size; ++t) work[t * width + k] = pieces[k].data[t];
  }

  std::map<Index, Plan> plans_;
  std::vector<Buffer<double>> work_;  // for each thread
  Buffer<double> power_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

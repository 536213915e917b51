// Chain means and variances in one pass over the caller's memory, a parameter in each lane.
#pragma once

#include "../../flags.hpp"
#include "gather.hpp"
#include "series.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// The moments of a parameter's draws times `scale`. They are undefined if `flags` is not 0.
struct ScannedMoments : ChainMoments {
  double scale = 1;
  Flags flags = 0;
};

/// Sums x - x0 and its square, with x0 a segment's first draw. That loses digits only if x0 is a
/// far outlier or the squares leave the range of a double. Both show in the sums, and such a
/// parameter is done again with care. Each lane adds in the order of the draws, so the result does
/// not depend on the layout or on a parameter's neighbours.
class MomentScan {
 public:
  /// How many parameters to scan together: long reads, with at most 24 MB of sums.
  static Index width(const DrawsView& draws, Segments segments) {
    if (!stored_by_draw(draws)) return lanes;
    return std::clamp<Index>(round_up((1 << 20) / segments.count(), lanes), lanes, 512);
  }

  void scan(const DrawsView& draws, Segments segments, Index first, Index count, const Poll& poll) {
    const Index width = round_up(count, lanes);
    segments_ = segments;
    first_ = first;
    poll_ = poll;
    pitch_ = round_up(3 * segments.count(), 16) + 8 / lanes;  // odd in cache lines
    sums_.reserve(width * pitch_);
    offsets_.resize(width);
    Index stride = 0;
    for (Index j = 0; j < segments.count(); ++j) {
      const DrawsView::Chain& chain = draws.chain(segments.chain(j));
      if (j == 0 || chain.parameter_stride != stride) {
        stride = chain.parameter_stride;
        for (Index k = 0; k < width; ++k)
          offsets_[k] = draws.column(first + std::min(k, count - 1)) * stride;
        for (adjacent_ = 0; adjacent_ < width && offsets_[adjacent_] == offsets_[0] + adjacent_;)
          ++adjacent_;
      }
      const Index start = segments.first_draw(j) * chain.draw_stride;
      if (draws.single_precision())
        scan_segment(static_cast<const float*>(chain.data) + start, chain.draw_stride, j);
      else
        scan_segment(static_cast<const double*>(chain.data) + start, chain.draw_stride, j);
    }
  }

  /// The moments of parameter `p`, one of those scanned.
  const ScannedMoments& moments(const DrawsView& draws, Index p) {
    result_.scale = 1;
    result_.flags = 0;
    if (!read(p - first_, result_) || !middle_draws_finite(draws, p)) rescan_with_care(draws, p);
    return result_;
  }

 private:
  template <class T>
  void scan_segment(const T* data, Index stride, Index j) {
    const Index n = segments_.length(), width = std::ssize(offsets_);
    const Index rows = width == lanes ? 4096 : n <= 16 ? n : 8;
    const auto add_rows = [&](Index k, Index begin, Index end, auto row) {
      double* sums = sums_.data() + k * pitch_ + 3 * lanes * j;
      const Vec origin = begin ? load(sums) : row(0);
      Vec linear = begin ? load(sums + lanes) : Vec{};
      Vec squares = begin ? load(sums + 2 * lanes) : Vec{};
      for (Index t = begin; t < end; ++t) {
        const Vec d = row(t) - origin;
        linear += d;
        squares += d * d;
      }
      store(sums, origin);
      store(sums + lanes, linear);
      store(sums + 2 * lanes, squares);
    };
    for (Index begin = 0; begin < n; begin += rows) {
      const Index end = std::min(n, begin + rows);
      unpolled_ += (end - begin) * width;
      if (unpolled_ > 1 << 20) {
        poll_();
        unpolled_ = 0;
      }
      for (Index k = 0; k < width; k += lanes) {
        const Index* at = offsets_.data() + k;
        if (k + lanes <= adjacent_)
          add_rows(k, begin, end,
                   [from = data + *at, stride](Index t) { return load(from + t * stride); });
        else
          add_rows(k, begin, end, [&](Index t) {
            Vec v{};
            for (Index lane = 0; lane < lanes; ++lane) v[lane] = data[t * stride + at[lane]];
            return v;
          });
      }
    }
  }

  /// Fills `out` from lane `k`, and says whether it can be trusted.
  bool read(Index k, ChainMoments& out) const {
    const double* sums = sums_.data() + (k - k % lanes) * pitch_ + k % lanes;
    const double n = double(segments_.length()), per_draw = 1 / n, per_df = 1 / std::max(n - 1, 1.);
    out.resize(segments_.count(), segments_.length());
    const double origin = out.origin = sums[0];
    double raw = 0;
    for (Index j = 0; j < out.m(); ++j, sums += 3 * lanes) {
      const double offset = sums[lanes] * per_draw, squares = sums[2 * lanes];
      out.means[j] = (sums[0] - origin) + offset;
      out.variances[j] = std::max(squares - offset * sums[lanes], 0.0) * per_df;
      raw += squares;
    }
    const double within = out.within(), total = within + out.between();
    return total < 1e60 && (n > 1 ? within : total) > 1e-60 &&
           raw <= 1e3 * within * n * double(out.m());
  }

  bool middle_draws_finite(const DrawsView& draws, Index p) const {
    for (Index c = 0; segments_.split && draws.draws() % 2 && c < draws.chains(); ++c)
      if (!std::isfinite(draws(c, draws.draws() / 2, p))) return false;
    return true;
  }

  void rescan_with_care(const DrawsView& draws, Index p) {
    const Index size = draws.total_draws();
    double* x = column_.reserve(size);
    gather(draws, p, 1, x, size, poll_);
    const Range range = range_of(x, size);
    result_.flags = !range.finite ? flag::non_finite : range.low == range.high ? flag::constant : 0;
    if (result_.flags) return;
    // The same sums on an exactly scaled copy, so that scale alone changes no bit of a result.
    result_.scale = unit_scale(range);
    for (Index i = 0; i < size; ++i) x[i] *= result_.scale;
    if (!scaled_scan_) scaled_scan_ = std::make_unique<MomentScan>();
    scaled_scan_->scan({x, draws.chains(), draws.draws()}, segments_, 0, 1, poll_);
    if (!scaled_scan_->read(0, result_))
      static_cast<ChainMoments&>(result_) = two_pass_.assign(x, segments_, 1, poll_).moments();
  }

  Segments segments_{};
  Poll poll_;
  Index first_ = 0, pitch_ = 0, adjacent_ = 0, unpolled_ = 0;
  std::vector<Index> offsets_;
  Buffer<double> sums_;  // [vector of parameters][segment][x0, the sum, the sum of squares]
  ScannedMoments result_;
  Buffer<double> column_;
  std::unique_ptr<MomentScan> scaled_scan_;
  Series two_pass_;
};

/// The results of `each(moments)`, in the order of the parameters. Segments must not be empty.
template <class Each>
auto map_moments(const DrawsView& draws, bool split, const Execution& execution, Each each) {
  const Segments segments{draws.chains(), draws.draws(), split};
  const Index count = draws.parameters();
  const Index workers =
      worker_count(execution, ceil_div(count, lanes), count * draws.total_draws() / 16);
  const Index width =
      std::min(MomentScan::width(draws, segments), round_up(ceil_div(count, workers), lanes));
  std::vector<std::invoke_result_t<Each, const ScannedMoments&>> results(count);
  std::vector<MomentScan> scans(workers);
  parallel_for(execution, workers, ceil_div(count, width),
               [&](Index task, Index worker, const Poll& poll) {
                 const Index first = task * width, end = std::min(count, first + width);
                 scans[worker].scan(draws, segments, first, end - first, poll);
                 for (Index p = first; p < end; ++p)
                   results[p] = each(scans[worker].moments(draws, p));
               });
  return results;
}

}  // namespace mixwell::inline MIXWELL_TARGET::detail

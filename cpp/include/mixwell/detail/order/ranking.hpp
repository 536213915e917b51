// Gives each draw its normal score, a tile of its order at a time, so that the work stays in cache.
#pragma once

#include "../draws/series.hpp"
#include "fold.hpp"
#include "normal_scores.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// An order that is held whole. A cut is a position in it.
struct HeldOrder {
  Order order;

  Index cut_after_ties(Index count) const {
    const double* values = order.values;
    if (count <= 0 || count >= order.size) return std::clamp<Index>(count, 0, order.size);
    if (values[count] != values[count - 1]) return count;
    return std::upper_bound(values + count, values + order.size, values[count]) - values;
  }
  double at(Index position) const { return order.values[position]; }
  Order merged(Index from, Index to, Folding::Space&, const Poll&) const {
    return {order.values + from, order.index + from, to - from};
  }
};

class Ranking {
 public:
  /// `x` are the draws and `sorted` their order. If the chains are split and odd, their middle
  /// draws get no rank.
  void prepare(const double* x, const Order& sorted, Index repeats, Segments segments,
               const Poll& poll) {
    x_ = x;
    size_ = sorted.size;
    segments_ = segments;
    const Index ranked = segments.count() * segments.length();
    table_.prepare(ranked, std::min(repeats, ranked), poll);
    spaces_.resize(std::max<std::size_t>(spaces_.size(), poll.threads));
    drops_middles_ = ranked < size_;
    if (!drops_middles_) return;
    std::uint8_t* middle = is_middle_.reserve(size_);
    std::fill_n(middle, size_, 0);
    for (Index i = segments.draws / 2; i < size_; i += segments.draws) middle[i] = 1;
  }

  /// Writes each score to its draw's position in `out`. `value_of(x)` is a draw's value in `order`.
  template <class Value>
  void write(const Order& order, Value value_of, double* out, const Poll& poll) {
    const bool beyond_cache = size_ > 1 << 15;
    each_tile(HeldOrder{order}, value_of, poll,
              [=](Index, const Order& tile, const double* z, Space&) {
                const std::uint32_t* index = tile.index;
                Index i = 0;
                for (constexpr Index ahead = 32; beyond_cache && i + ahead < tile.size; ++i) {
                  MIXWELL_PREFETCH_TO_WRITE(out + index[i + ahead]);
                  out[index[i]] = z[i];
                }
                MIXWELL_UNROLL(4)
                for (; i < tile.size; ++i) out[index[i]] = z[i];
              });
  }

  /// The moments of the split chains' scores, from their sums, with no score written anywhere. Each
  /// variance is the mean of all. Null if that is too small a difference of sums to be trusted.
  template <class Source, class Value>
  const ChainMoments* moments(const Source& source, Value value_of, const Poll& poll) {
    const Index count = segments_.count();
    // Successive additions to one sum would wait for each other, so few segments get four each.
    const Index banks = count <= 64 ? 4 : 1;
    const Index pitch = banks * count + 8;  // then the sum of squares, and a cache line's gap
    sums_.assign(parts() * pitch, 0);
    const double per_draw = 2 / double(segments_.draws);
    each_tile(source, value_of, poll,
              [&](Index part, const Order& tile, const double* z, Space& space) {
                const Index n = tile.size;
                const std::uint32_t* index = tile.index;
                std::int32_t* slots = space.slots.reserve(n);
                const std::int32_t width = std::int32_t(banks);
                for (Index i = 0; i < n; ++i) {
                  const auto position = std::int32_t(index[i]);  // signed, it converts in a vector
                  const auto segment = std::int32_t((position + 0.25) * per_draw);
                  slots[i] = segment * width + (std::int32_t(i) & (width - 1));
                }
                double* sums = &sums_[part * pitch];
                MIXWELL_UNROLL(4)
                for (Index i = 0; i < n; ++i) sums[slots[i]] += z[i];
                sums[banks * count] += sum_over(z, n, [](auto v, Index) { return v * v; });
              });

    const double n = double(segments_.length());
    moments_.resize(count, segments_.length());
    double squares = 0;
    double between = 0;
    for (Index j = 0; j < count; ++j) {
      double total = 0;
      for (Index part = 0; part < parts(); ++part)
        for (Index k = 0; k < banks; ++k) total += sums_[part * pitch + j * banks + k];
      moments_.means[j] = total / n;
      between += total * moments_.means[j];
    }
    for (Index part = 0; part < parts(); ++part) squares += sums_[part * pitch + banks * count];
    if (!(squares - between > 1e-3 * squares)) return nullptr;
    std::ranges::fill(moments_.variances, (squares - between) / (double(count) * (n - 1)));
    return &moments_;
  }

 private:
  static constexpr Index tile_size = 4096;

  /// One thread's memory.
  struct Space {
    Folding::Space merge;
    NormalScores::Space scores;
    Buffer<double> kept_values;
    Buffer<std::uint32_t> kept_index;
    Buffer<std::int32_t> slots;
  };

  /// For threads to share. They are few, since each has a sum for every segment.
  Index parts() const { return std::min<Index>(32, ceil_div(size_, 2 * values_in_a_task)); }

  static Index size_of(Index cut) { return cut; }
  static Index size_of(Folding::Cut cut) { return cut.size(); }

  /// Calls `use(part, tile, scores, space)`. Tiles end between ties, and depend on the draws alone.
  template <class Source, class Value, class Use>
  void each_tile(const Source& source, Value value_of, const Poll& poll, Use use) {
    share_out(parts(), poll, [&](Index part, Index worker, const Poll& own) {
      Space& space = spaces_[worker];
      auto from = source.cut_after_ties(part * size_ / parts());
      const Index end = size_of(source.cut_after_ties((part + 1) * size_ / parts()));
      Index rank = size_of(from);
      if (drops_middles_ && rank > 0) {
        const double last = source.at(rank - 1);
        for (Index i = segments_.draws / 2; i < size_; i += segments_.draws)
          rank -= value_of(x_[i]) <= last;
      }
      for (Index tiles = 1; size_of(from) < end; ++tiles) {
        const auto to = source.cut_after_ties(std::min(end, size_of(from) + tile_size));
        Order tile = source.merged(from, to, space.merge, own);
        if (drops_middles_) tile = without_middles(tile, space);
        if (tile.size > 0)
          use(part, tile, table_.of(tile.values, tile.size, rank, space.scores), space);
        rank += tile.size;
        from = to;
        if (tiles % 256 == 0) own();
      }
    });
  }

  Order without_middles(const Order& tile, Space& space) const {
    const auto is_middle = [flags = is_middle_.data()](std::uint32_t at) { return flags[at]; };
    double* values = space.kept_values.reserve(tile.size);
    std::uint32_t* index = space.kept_index.reserve(tile.size);
    Index size = 0;
    for (Index begin = 0, end; begin < tile.size; begin = end + 1) {
      end = std::find_if(tile.index + begin, tile.index + tile.size, is_middle) - tile.index;
      if (end - begin == tile.size) return tile;
      std::copy(tile.values + begin, tile.values + end, values + size);
      std::copy(tile.index + begin, tile.index + end, index + size);
      size += end - begin;
    }
    return {values, index, size};
  }

  const double* x_ = nullptr;
  Index size_ = 0;
  Segments segments_{};
  bool drops_middles_ = false;
  Buffer<std::uint8_t> is_middle_;
  NormalScores table_;
  std::vector<Space> spaces_;
  std::vector<double> sums_;
  ChainMoments moments_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

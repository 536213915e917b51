// The folded order of draws that have few ties, from short keys.
#pragma once

#include <optional>
#include <span>

#include "fold.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// A stretch of an order without its values, of which only the ties matter to ranks.
struct Ranked {
  struct Tie {
    Index begin, end;
  };
  const std::uint32_t* index;
  Index size;
  std::span<const Tie> ties = {};
};

/// Along the sorted draws the distances from the median fall and then rise, so the last level of
/// the sorting network orders them. That takes half as long as `Folding::merged`.
class WordFolding {
 public:
  /// The draws between two cuts of the `total` draws `x`, but for those marked in `dropped`, if
  /// that is given. Nothing where `merged` is the faster.
  std::optional<Ranked> rank(const Folding& folding, Folding::Cut from, Folding::Cut to,
                             const double* x, Index total, const std::uint8_t* dropped);

#if defined(MIXWELL_AVX2)
 private:
  static constexpr Index fewest = 128;  // under which making a key costs what it saves
  static constexpr Index most = 8192;   // whose positions leave a key of 19 bits

  /// Each shared key costs a mispredicted branch or two. More than this many cost the whole gain.
  static constexpr Index most_shared(Index n) { return 4 + n / 32; }

  /// Linear up to the middle distance of a tile, and logarithmic beyond.
  struct Key {
    double median, offset;
    std::uint32_t lowest = 0;
    int shift = 0;

    template <class Values>
    auto operator()(Values x) const {
      const auto shifted = [&](auto v) { return magnitude(v - median) + offset; };
      return (high_half(x, shifted) - lowest) >> shift;
    }
  };

  static Key key_of(double median, const Order& left, const Order& right, int bits) {
    const auto distance = [=](double value) { return std::abs(value - median); };
    double nearest = infinity;
    double farthest = 0;
    for (const Order& side : {left, right}) {
      if (side.size == 0) continue;
      const auto [low, high] =
          std::minmax({distance(side.values[0]), distance(side.values[side.size - 1])});
      nearest = std::min(nearest, low);
      farthest = std::max(farthest, high);
    }
    const Order& longer = left.size > right.size ? left : right;
    const double width = distance(longer.values[longer.size / 2]) - nearest;
    Key key{median, width - nearest};
    const auto shifted = [&](double v) { return v + key.offset; };
    key.lowest = high_half(nearest, shifted);
    // One key is left over, so that no word can be taken for padding.
    const std::uint32_t keys = high_half(farthest, shifted) - key.lowest;
    key.shift = std::max(0, int(std::bit_width(keys)) - bits);
    key.shift += (keys >> key.shift) + 1 == 1u << bits;
    return key;
  }

  Buffer<std::uint32_t> words_, index_, unmerged_;
  SharedKeys shared_;
  std::vector<Ranked::Tie> ties_;
#endif
};

#if defined(MIXWELL_AVX2)

inline std::optional<Ranked> WordFolding::rank(const Folding& folding, Folding::Cut from,
                                               Folding::Cut to, const double* x, Index total,
                                               const std::uint8_t* dropped) {
  const auto [left, right] = folding.sides(from, to);
  Index n = left.size + right.size;
  if (n < fewest || n > most) return {};
  // A word holds the draw's own position if that leaves a long enough key, else one in the tile.
  const bool direct = total <= most;
  const int position_bits = WordSorter::index_bits(direct ? total : n);
  const Key key = key_of(folding.median(), left, right, 32 - position_bits);
  if (!std::isfinite(key.offset)) return {};
  std::uint32_t* words = words_.reserve(most);
  pack_words(left.values, left.size, key, position_bits, words, 0, direct ? left.index : nullptr);
  pack_words(right.values, right.size, key, position_bits, words + left.size,
             std::uint32_t(left.size), direct ? right.index : nullptr);
  std::uint32_t* unmerged = unmerged_.reserve(most);
  if (!direct) std::copy_n(right.index, right.size, std::copy_n(left.index, left.size, unmerged));
  if (dropped) {
    const std::uint32_t mask = (1u << position_bits) - 1;
    const auto is_dropped = [=](std::uint32_t word) {
      return dropped[direct ? word & mask : unmerged[word & mask]];
    };
    n = std::remove_if(words, words + n, is_dropped) - words;
    if (n == 0) return {};
  }

  WordSorter::merge(words, n);
  std::uint32_t* index = index_.reserve(most);
  if (shared_.unpack(words, n, position_bits, index) > most_shared(n)) return {};
  if (!direct) look_up(unmerged, index, n);
  ties_.clear();
  shared_.for_each_run([&](Index begin, Index end) {
    double distances[most_shared(most) + 1];
    const Index size = end - begin;
    for (Index i = 0; i < size; ++i) distances[i] = folding.distance(x[index[begin + i]]);
    insertion_sort(distances, index + begin, size);
    for (Index first = 0, next; first < size; first = next) {
      for (next = first + 1; next < size && distances[next] == distances[first];) ++next;
      if (next - first > 1) ties_.push_back({begin + first, begin + next});
    }
  });
  return Ranked{index, n, ties_};
}

#else

inline std::optional<Ranked> WordFolding::rank(const Folding&, Folding::Cut, Folding::Cut,
                                               const double*, Index, const std::uint8_t*) {
  return {};
}

#endif

}  // namespace mixwell::inline MIXWELL_TARGET::detail

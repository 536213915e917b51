// Evenly spaced draws of a chain, in memory that does not grow with the chain.
#pragma once

#include "archive.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// When `capacity` draws are kept, two in three are dropped and the spacing triples. An even
/// spacing would hide that a chain alternates.
class ThinnedDraws {
 public:
  /// At least 256 are then kept, whose R-hat is within about 0.007 of the whole chains'.
  static constexpr Index capacity = 768;
  static constexpr Index thinning = 3;

  explicit ThinnedDraws(Index parameters) : parameters_(parameters) {}

  /// Takes the memory for `count` more draws, so that `add` cannot fail.
  void reserve(Index count) {
    const Index needed = std::min(capacity, kept_ + count) * parameters_;
    if (needed <= std::ssize(values_)) return;
    const Index grown = std::clamp(2 * std::ssize(values_), needed, capacity * parameters_);
    values_.reserve(grown);
    values_.resize(grown);
  }

  /// `draw` is the number of `x` in its chain.
  void add(const double* x, Index draw) {
    if (draw != first_ + kept_ * spacing_) return;
    std::copy_n(x, parameters_, &values_[kept_ * parameters_]);
    if (++kept_ < capacity) return;
    kept_ /= thinning;
    spacing_ *= thinning;
    for (Index k = 1; k < kept_; ++k)
      std::copy_n(row(k * thinning), parameters_, &values_[k * parameters_]);
  }

  /// Whether any draw from `draw` on came before the first that could be kept.
  bool starts_after(Index draw) const { return first_ > draw; }

  /// The kept draws whose number is `draw` or more, one after another.
  std::span<const double> from(Index draw) const {
    const Index skipped = std::min(kept_, ceil_div(std::max<Index>(draw - first_, 0), spacing_));
    return {row(skipped), std::size_t((kept_ - skipped) * parameters_)};
  }

  template <class Archive>
  void serialise(Archive& archive, Index draws) {
    if (archive.format == 1) {  // which kept none
      first_ = draws;
      return;
    }
    archive.count(first_, 0, draws);
    spacing_ = 1;
    while (ceil_div(draws - first_, spacing_) >= capacity) spacing_ *= thinning;
    kept_ = ceil_div(draws - first_, spacing_);
    // Rows that are out of use are saved too, so that a long run's state has one size.
    const Index rows = spacing_ > 1 ? capacity : kept_;
    require_rows(archive, rows, parameters_);
    reserve(rows - kept_);
    archive.values(std::span(values_).first(rows * parameters_));
  }

 private:
  const double* row(Index k) const { return values_.data() + k * parameters_; }

  Index parameters_;
  Index first_ = 0;  // the number of the first draw that was kept
  Index spacing_ = 1;
  Index kept_ = 0;
  std::vector<double> values_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

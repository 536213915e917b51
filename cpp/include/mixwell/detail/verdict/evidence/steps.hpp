// The directions of the chains' steps, as bits.
#pragma once

#include "../../parameter/parameter.hpp"
#include "../constants.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// Whether each step of each chain goes up. Independent chains agree in that only by chance,
/// whatever their locations; chains that share their random numbers agree far more.
class Steps {
 public:
  Steps(const std::vector<const double*>& chains, Index draws)
      : steps_(draws - 1),
        words_(ceil_div(steps_, 64)),
        bits_(std::ssize(chains) * words_),
        ups_(std::ssize(chains)) {
    for (Index c = 0; c < std::ssize(chains); ++c) {
      for (Index w = 0; w < words_; ++w) {
        const double* at = chains[c] + 64 * w;
        bits_[c * words_ + w] = greater_bits(at + 1, at, std::min<Index>(64, steps_ - 64 * w));
        ups_[c] += popcount(bits_[c * words_ + w]);
      }
    }
  }

  /// The correlation of two chains' steps, if it is large enough to matter and beyond chance; else
  /// 0.
  double likeness(Index a, Index b, double needed) const {
    Index together = 0;
    for (Index w = 0; w < words_; ++w)
      together += popcount(bits_[a * words_ + w] & bits_[b * words_ + w]);
    const double n = double(steps_), both = double(together), u = double(ups_[a]),
                 v = double(ups_[b]);
    const double r = (n * both - u * v) / std::sqrt(u * (n - u) * v * (n - v));
    if (!(r > tuned::least_step_correlation)) return 0;
    // The likelihood ratio of the 2 x 2 table, over Bartlett's factor for autocorrelation.
    const auto term = [](double count) { return count > 0 ? count * std::log(count) : 0; };
    const double ratio = term(both) + term(u - both) + term(v - both) + term(n - u - v + both) +
                         term(n) - term(u) - term(n - u) - term(v) - term(n - v);
    double factor = 1;
    for (Index lag = 1;
         lag < std::min<Index>(steps_ / 4, tuned::most_step_lags) && ratio > needed * factor; ++lag)
      factor += 2 * autocorrelation(a, lag) * autocorrelation(b, lag);
    return ratio > needed * std::max(factor, 1.0) ? r : 0;
  }

  /// The delay at which chain `b` is most like the last steps of chain `a`; 0 if it is not like
  /// them at any.
  Index likeliest_delay(Index a, Index b) const {
    constexpr Index probed = 128;
    const Index last = steps_ - probed;
    if (last < 1) return 0;
    const std::uint64_t first_word = word_at(a, last), second_word = word_at(a, last + 64);
    const double u = double(popcount(first_word) + popcount(second_word)) / probed;
    const double v = double(ups_[b]) / double(steps_);
    int least = int(tuned::searched_disagreement * probed * (u * (1 - v) + v * (1 - u)));
    Index delay = 0;
    const std::uint64_t* bits = &bits_[b * words_];
    // One shift at a time, so that each word serves as a second and then as a first.
    for (int shift = 0; shift < std::min<Index>(64, last); ++shift) {
      const auto shifted = [=](Index w) {
        return bits[w] >> shift | bits[w + 1] << 1 << (63 - shift);
      };
      std::uint64_t first = shifted(0);
      for (Index w = 1, at = shift; at < last; ++w, at += 64) {
        const std::uint64_t second = shifted(w);
        const int unlike = popcount(first_word ^ first) + popcount(second_word ^ second);
        if (unlike <= least) [[unlikely]] {
          const bool longer_and_as_good = delay > 0 && last - at > delay;
          if (unlike < least || longer_and_as_good) delay = last - at;
          least = unlike;
        }
        first = second;
      }
    }
    return delay;
  }

 private:
  /// The 64 steps from step `at`, which must all exist.
  std::uint64_t word_at(Index c, std::size_t at) const {
    const std::uint64_t* bits = &bits_[c * words_ + at / 64];
    return at % 64 ? bits[0] >> at % 64 | bits[1] << (64 - at % 64) : bits[0];
  }

  double autocorrelation(Index c, Index lag) const {
    const std::uint64_t* bits = bits_.data() + c * words_;
    const auto word = [&](Index w) { return w < words_ ? bits[w] : 0; };
    Index both = 0;
    for (Index w = 0, skip = lag / 64, shift = lag % 64; w < words_; ++w)
      both +=
          popcount(bits[w] & (word(w + skip) >> shift | word(w + skip + 1) << 1 << (63 - shift)));
    const double p = double(ups_[c]) / double(steps_);
    return (double(both) / double(steps_ - lag) - p * p) / (p * (1 - p));
  }

  Index steps_, words_;
  std::vector<std::uint64_t> bits_;
  std::vector<Index> ups_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

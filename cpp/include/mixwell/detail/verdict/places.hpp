// Names chains and draws as the user knows them.
#pragma once

#include "../draws/series.hpp"
#include "passes.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

/// What is known of the whole run, beside its draws.
struct RunFacts {
  DiagnoseOptions options;
  Index parameters;
  std::vector<Index> lengths;
  /// The lengths with any padding, to which the options' values for every draw are laid out.
  std::vector<Index> padded_lengths;
  std::vector<Index>
      offsets;  ///< Where each chain starts among those values, and then their count.

  RunFacts(DiagnoseOptions given, Index parameters, std::vector<Index> lengths,
           std::vector<Index> padded_lengths)
      : options(std::move(given)),
        parameters(parameters),
        lengths(std::move(lengths)),
        padded_lengths(std::move(padded_lengths)),
        offsets{0} {
    for (Index length : this->padded_lengths) offsets.push_back(offsets.back() + length);
  }

  Index chains() const { return std::ssize(lengths); }
  const char* chain_noun() const { return options.ensemble ? "walker" : "chain"; }

  /// Whether the label is a file's name, which needs no "chain" before it.
  bool is_a_file(Index chain) const {
    const std::string text = label(chain);
    const std::size_t dot = text.rfind('.');
    return dot != text.npos && text.find_first_not_of("0123456789", dot + 1) != text.npos;
  }

  /// "chain 2", or "run.4.txt".
  std::string name(Index chain) const {
    return is_a_file(chain) ? label(chain) : concat(chain_noun(), " ", label(chain));
  }

  std::string label(Index chain) const {
    return options.chain_labels.empty() ? std::to_string(chain) : options.chain_labels[chain];
  }
};

/// The chains and draws of one pass, in words that a symptom's `numbers` may hold.
class Places {
 public:
  Places(const RunFacts& run, const Pass& pass) : run_(run), pass_(pass) {}

  std::string chain(Index c) const { return verbatim(run_.name(pass_.chains[c])); }

  /// "draw 1,400", or "state 70,000".
  std::string draw(Index c, Index t) const {
    const DiagnoseOptions& options = run_.options;
    const Index at = pass_.starts[c] + t;
    const Index number = options.draw_numbers.empty()
                             ? options.dropped_draws + at
                             : options.draw_numbers[run_.offsets[pass_.chains[c]] + at];
    return concat(verbatim(options.draw_noun), " ", grouped(number));
  }

  /// "is 3 in chain 1 and about 0 in the others", or with no such minority, the two extremes.
  std::string compare(const std::vector<double>& values, const std::vector<Index>& blamed) const {
    std::vector<double> others;
    for (Index c = 0; c < std::ssize(values); ++c)
      if (!std::binary_search(blamed.begin(), blamed.end(), c)) others.push_back(values[c]);
    if (others.empty()) {
      const auto [low, high] = std::minmax_element(values.begin(), values.end());
      const int count = digits_to_tell(*low, *high);
      return concat("runs from ", digits(*low, count), " in ", chain(low - values.begin()), " to ",
                    digits(*high, count), " in ", chain(high - values.begin()));
    }
    const double usual = mean_of(others);
    Index worst = blamed[0];
    for (Index c : blamed)
      if (std::abs(values[c] - usual) > std::abs(values[worst] - usual)) worst = c;
    const int count = digits_to_tell(values[worst], usual);
    return concat("is ", digits(values[worst], count), " in ", chain(worst), " and about ",
                  digits(usual, count), " in the others");
  }

 private:
  const RunFacts& run_;
  const Pass& pass_;
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

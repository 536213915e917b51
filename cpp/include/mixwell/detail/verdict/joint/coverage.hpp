// What the joint checks covered.
#pragma once

#include "../../support/words.hpp"

namespace mixwell::inline MIXWELL_TARGET::detail {

struct JointCoverage {
  Index pairs = 0, widest_group = 0, widest_window = 0;
  Index curved_reach = PTRDIFF_MAX;

  std::string in_words(Index parameters) const {
    if (pairs == 0)
      return "There were no joint checks: they need two chains, and two parameters that vary and "
             "have no fault of their own.";
    const Index all = parameters * (parameters - 1) / 2;
    std::string text =
        concat("Joint checks screened ", grouped(pairs), " of ", counted(all, "pair"));
    if (pairs < all) {
      text += " (those that vary and have no fault of their own";
      if (widest_window < parameters) text += ", within blocks of " + grouped(widest_window);
      text += ")";
    }
    if (widest_group == parameters && parameters > 2)
      text += concat(", and every weighted sum of the ", parameters, " parameters");
    else if (widest_group > 2)
      text +=
          concat(", and weighted sums of up to ", widest_group, " parameters that stand together");
    text += '.';
    if (curved_reach < widest_window)
      text += concat(" Curved dependence was sought between parameters up to ",
                     grouped(curved_reach), " apart.");
    return text;
  }
};

}  // namespace mixwell::inline MIXWELL_TARGET::detail

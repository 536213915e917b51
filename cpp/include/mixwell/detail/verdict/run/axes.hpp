// Where the layout of a run is known from.
#pragma once

#include "../../support/config.hpp"

namespace mixwell::inline MIXWELL_DATA::shared_detail {

/// Who said which axis holds the chains.
enum class Axes {
  stated,    ///< The user, or a format.
  declared,  ///< A contract that the user may have overlooked.
  assumed,   ///< No one.
};

}  // namespace mixwell::inline MIXWELL_DATA::shared_detail

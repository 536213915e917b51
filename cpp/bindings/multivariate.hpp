#pragma once

#include <mixwell/multivariate.hpp>

#include "call.hpp"

namespace bindings {

py::dict criteria_dict(const MultivariatePsrf& criteria);

}  // namespace bindings

// What REDIST_DROPIN_REPORT prints at exit.
#pragma once

#include <string_view>

#include "support/index.hpp"

namespace redist::detail {

/// Whether an environment variable is set to anything but "" or "0".
bool is_switched_on(const char* variable);

/// `routine` must live as long as the program. `bytes` are those of the whole sub-matrix.
void count_call(std::string_view routine, bool was_served, Index bytes, double seconds);

}  // namespace redist::detail

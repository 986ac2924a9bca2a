#pragma once

#include <string>

#include "redist/options.hpp"

namespace redist::detail {

/// Sets a field by its name, from text.
void set_option(Options& options, const std::string& name, const std::string& value);

}  // namespace redist::detail

// All that redist-plan does, for the command and for Python.
#pragma once

#include <functional>
#include <string>

namespace redist::cli {

/// Gives what the command prints. `argv` starts with its name.
std::string run_plan_command(int argc, const char* const* argv, bool in_colour,
                             const std::function<void(const std::string&)>& warn);

}  // namespace redist::cli

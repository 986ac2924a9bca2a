// Plans as text for people.
#pragma once

#include <string>

#include "plan/plan.hpp"

namespace redist::detail {

/// "1.5 MiB"
std::string format_bytes(double bytes);
/// "12.5 us"
std::string format_seconds(double seconds);
/// A volume or tile: in bytes, or as "0.75 n" for a nominal problem.
std::string format_size(double size, const Problem& problem);
/// "1.875 n moved, 6 messages"
std::string format_cost(const Plan& plan, const Problem& problem);
/// "1 step", "2 steps"
std::string counted(Index count, std::string_view noun);

/// For a move between packed layouts, in which a rank receives up to so many bytes.
std::string describe_change_of_phase(double bytes);

/// Rows of cells in aligned columns.
std::string format_table(const std::vector<std::vector<std::string>>& rows);

/// A heading, a row a step, the total cost and the peak memory.
std::string describe(const Plan& plan, const Problem& problem);

}  // namespace redist::detail

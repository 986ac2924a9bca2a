#pragma once

#include <optional>

#include "support/generators.hpp"

namespace redist::testing {

/// The seconds of the cheapest plan for a matrix without pins or sums, by Dijkstra's algorithm on
/// every distribution with blocks up to `largest_block` and any alignment. It knows the patterns of
/// docs/rules.md, and none of the planner's code.
std::optional<double> cheapest_with_any_blocks(const Request& request, Index largest_block);

}  // namespace redist::testing

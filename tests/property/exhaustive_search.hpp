// The cheapest rule sequence by brute force: every distribution, every pair, and the dissertation's
// rules with select and discard as hand-written predicates. Shares nothing with the planner.
#pragma once

#include <optional>

#include "support/generators.hpp"

namespace redist::testing {

/// Seconds, for an elemental-cyclic request with 8-byte elements; nothing if there is no sequence
/// whose tiles all stay within the larger of the source and target tiles.
std::optional<double> cheapest_by_brute_force(const Request& request);

}  // namespace redist::testing

// Rules that nobody wrote, to test the verifier and the matcher on.
#pragma once

#include <optional>

#include "rules/rule.hpp"
#include "support/generators.hpp"

namespace redist::testing {

/// Every valid rule one edit away: a name dropped, added, replaced or swapped with its neighbour;
/// a pattern or condition dropped; a sum, set or size changed; a factor, an alignment or lengths
/// made free or not; another collective.
std::vector<detail::Rule> mutations_of(const detail::Rule& rule);

/// A shipped rule after a few random edits, or one put together from random patterns.
detail::Rule any_rule(const Pick& pick);

}  // namespace redist::testing

// Short plans around one permutation, for meshes too large to search.
//
// Distributions whose lists have the same sizes are one permutation apart, so only those sizes are
// searched: a select and an all-to-all from the source, and a gather and an all-to-all back from
// the target, that meet in equal sizes.
#pragma once

#include <array>
#include <vector>

#include "plan/rule_graph.hpp"

namespace redist::detail {

/// After the select, the all-to-all, the permutation and the second all-to-all. The last has the
/// goal's lists, followed by the mesh modes that are still to be gathered.
using Regrouping = std::array<Arrangement, 4>;

/// The few that promise most. `from` has done its sums, and pins nothing that the goal distributes.
std::vector<Regrouping> regroupings(RuleGraph& graph, const Arrangement& from,
                                    const Arrangement& goal);

}  // namespace redist::detail

// The dissertation's Chapter 4: recipes that give a rule sequence without a search.
//
// Sections 4.1.3 and 4.1.4 assume that source and target distribute the same mesh modes. Around
// them, whatever shrinks tiles is done first (discard, select, scatter, sums) and whatever grows
// them last (broadcast, gather-to-one, allgather), so no tile exceeds the larger end.
#pragma once

#include <optional>

#include "plan/rule_graph.hpp"

namespace redist::detail {

/// For Method::stepwise or Method::permute_first. The recipe only names distributions; each step
/// is a rule's match. Nothing where the frames keep it from reaching the target.
std::optional<Path> construct(RuleGraph& graph, Method method);

/// The same start and end around the middles of regroup.hpp.
std::vector<Path> construct_regroupings(RuleGraph& graph);

}  // namespace redist::detail

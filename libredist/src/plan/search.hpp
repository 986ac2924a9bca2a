// The balanced method: A* over the rule graph, bounded by work done and never by the clock, so
// that every rank finds the same plan.
#pragma once

#include <optional>

#include "plan/rule_graph.hpp"

namespace redist::detail {

/// How large intermediate tiles may be, when the options set no memory limit.
enum class TileBound {
  /// No larger than the larger of the source and target tiles.
  exact,
  /// Also up to twice that, where only an uneven deal makes it so.
  rounded,
};

struct SearchResult {
  std::optional<Path> path;
  /// The work budget sufficed: `path` is the cheapest, or there is none.
  bool complete = true;
};

/// With `to_beat`, in Problem::measure, dearer paths are not looked for.
SearchResult cheapest_path(RuleGraph& graph, TileBound bound, std::optional<Cost> to_beat = {});

}  // namespace redist::detail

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

/// In the matcher's units: under half a second, and at most 250,000 states.
inline constexpr Index kFullSearch = 10'000'000;
/// For `fastest`, which a program waits for.
inline constexpr Index kQuickSearch = 80'000;

struct SearchLimits {
  TileBound bound = TileBound::exact;
  Index work = kFullSearch;
  /// Then for each of the two searches of other frames than the likely ones.
  Index work_on_frames = kFullSearch / 4;
  /// In Problem::measure. Dearer paths are not looked for.
  std::optional<Cost> to_beat{};
  /// Start from the constructions of Chapter 4, and so never do worse.
  bool constructs = true;
};

struct SearchResult {
  std::optional<Path> path;
  /// The work budget sufficed: `path` is the cheapest, or there is none.
  bool complete = true;
};

SearchResult cheapest_path(RuleGraph& graph, const SearchLimits& limits);

}  // namespace redist::detail

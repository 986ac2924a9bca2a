// What a rule's patterns and set() conditions allow to happen to one mesh mode.
#pragma once

#include <vector>

#include "rules/rule.hpp"

namespace redist::detail {

/// Where a mesh mode stands on one side of a rule: under which name, unless it replicates.
struct Site {
  Use use = Use::replicated;
  int name = 0;

  bool operator==(const Site&) const = default;
};

struct Route {
  Site from;
  Site to;
  /// The name stands on both sides of one pattern, so the mesh mode stays in its tensor mode.
  bool carried = false;
  /// The rule communicates over the mesh mode.
  bool over = false;
};

/// Every route that a mesh mode can take. A match gives each mesh mode one of them.
std::vector<Route> routes_of(const Rule& rule);

}  // namespace redist::detail

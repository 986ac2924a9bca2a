// Where in one stretch of memory things lie that are each needed for some steps.
#pragma once

#include "layout/mode_map.hpp"

namespace redist::detail {

struct Tenant {
  /// In steps.
  Interval life;
  Index bytes;
};

/// The longest-lived first, each in the lowest gap that is free for its life, in whole cache lines.
std::vector<Interval> place_in_arena(const std::vector<Tenant>& tenants);

}  // namespace redist::detail

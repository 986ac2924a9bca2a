// Which rank should hold which target tile, where the caller does not care.
#pragma once

#include <vector>

#include "plan/problem.hpp"

namespace redist::detail {

struct Relabelling {
  /// By place in the target's mesh, the rank. The present ones, unless others keep more.
  std::vector<int> ranks;
  /// What stays on its rank, over all ranks, in Problem::measure.
  double kept_before = 0;
  double kept_after = 0;
  /// No assignment keeps more.
  bool optimal = false;
};

inline constexpr int kMostRanksRelabelledExactly = 1024;

/// Beyond `exact_up_to` ranks it is greedy, and takes time linear in their number.
Relabelling best_relabelling(const Problem& problem, int exact_up_to = kMostRanksRelabelledExactly);

}  // namespace redist::detail

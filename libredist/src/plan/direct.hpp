// The direct method: one exchange that serves any pair of layouts.
#pragma once

#include "plan/plan.hpp"

namespace redist::detail {

struct DirectVolumes {
  /// For the busiest rank of the exchange: partners, and elements sent or received.
  Cost cost;
  /// What some rank must send or receive under any plan.
  double lower_bound = 0;
  Sharing sharing{};
};

/// Takes time linear in the number of ranks.
DirectVolumes direct_volumes(const Problem& problem);

/// The mesh modes that elements have to cross, or that replicas can share the sending over.
ModeList exchange_modes(const Problem& problem);

Plan direct_plan(const Problem& problem);
Plan direct_plan(const Problem& problem, const DirectVolumes& volumes);

}  // namespace redist::detail

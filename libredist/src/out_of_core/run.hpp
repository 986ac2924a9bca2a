#pragma once

#include "io/draft.hpp"
#include "out_of_core/plan.hpp"
#include "out_of_core/request.hpp"
#include "transport/grid_state.hpp"

namespace redist::detail {

/// Collective; fails together. The grid has one mode. Returns what all ranks have counted.
Traffic run_out_of_core(const OutOfCorePlan& plan, const FileRequest& request, GridState& grid,
                        const Draft& output);

}  // namespace redist::detail

#pragma once

#include "exec/grid_state.hpp"
#include "files/out_of_core_plan.hpp"
#include "files/request.hpp"
#include "io/draft.hpp"

namespace redist::detail {

/// Collective; fails together. The grid has one mode. Returns what all ranks have counted.
Traffic run_out_of_core(const OutOfCorePlan& plan, const FileRequest& request, GridState& grid,
                        const Draft& output);

}  // namespace redist::detail

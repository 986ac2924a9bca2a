#pragma once

#include "exec/request.hpp"
#include "redist/view.hpp"

namespace redist::detail {

/// Collective; fails together. `pack` or `unpack`, where either tensor is in sectors.
void repack_sectors(const LayoutState& from, const LayoutState& to, const Algebra& algebra,
                    const Call& call, bool packs);

}  // namespace redist::detail

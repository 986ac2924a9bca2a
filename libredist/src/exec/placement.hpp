#pragma once

#include "plan/placement.hpp"
#include "redist/placement.hpp"

namespace redist::detail {

/// Collective. Makes the grid for a placement that was found with this seating of `present`.
Placement placed(const Grid& present, const NodeMeshChoice& best, const Seating& seating);

}  // namespace redist::detail

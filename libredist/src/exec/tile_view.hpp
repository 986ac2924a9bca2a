// A caller's tile, checked.
#pragma once

#include <span>
#include <string_view>

#include "exec/slabs.hpp"
#include "redist/view.hpp"

namespace redist::detail {

/// The strides in bytes, by the tile's own mode numbers; 0 where there is no second index. `side`
/// names the tile in errors.
PerMode<Index> checked_strides(const TileView& operand, std::span<const Index> extents,
                               bool is_empty, Index element_size, std::string_view side);

}  // namespace redist::detail

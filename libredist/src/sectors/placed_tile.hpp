#pragma once

#include "layout/sector_layout.hpp"

namespace redist::detail {

/// A tile in sectors, or a copy, in memory.
struct PlacedTile {
  const SectorTile* sizes = nullptr;
  std::byte* data = nullptr;
  /// Those of the caller's memory, in elements: by fold for a dense tensor, and otherwise one.
  Shape strides{};

  /// Returns where a block starts, and gives each fold's step. All are in bytes.
  Index place_block(const SectorLayout& layout, int block, Index element_size, Index* steps) const {
    const bool has_own_steps = layout.is_dense() && !strides.empty();
    const Index unit = strides.empty() || has_own_steps ? element_size : strides[0] * element_size;
    Index step = unit;
    for (int fold = 0; fold < layout.order(); ++fold) {
      steps[fold] = has_own_steps ? strides[fold] * unit : step;
      step *= sizes->counts[fold][layout.sectors_of(block)[fold]];
    }
    return sizes->starts[block] * unit;
  }
};

}  // namespace redist::detail

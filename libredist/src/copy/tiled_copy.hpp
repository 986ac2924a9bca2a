// A copy whose runs are short or that transposes, done in tiles about as large as the first-level
// cache.
//
// A tile is gathered into a buffer in the target's order and then written out, while the next
// tile's cache lines are being fetched. The hardware could not foresee those.
#pragma once

#include "copy/copier.hpp"

namespace redist::detail {

/// The longest run that a tiled copy takes as its unit.
inline constexpr Index kLongestUnit = 2048;

/// Whether the innermost loop of a box like the one below would use little of each line it reads.
inline bool transposes(Index unit, const Box& box) {
  for (int axis = 1; axis < box.order() && unit < kLine; ++axis) {
    if (std::abs(box[axis].from) < std::abs(box[0].from)) return true;
  }
  return false;
}

/// `box` counts units of `unit` contiguous bytes, and is sorted by the target's strides.
void copy_in_tiles(const Copier& copier, Index unit, const Box& box, const std::byte* from,
                   std::byte* to, WriteMode mode);

}  // namespace redist::detail

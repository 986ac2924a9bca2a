// Ways to cut a group of indices into tiles.
#pragma once

#include "files/product.hpp"

namespace redist::detail {

struct Cut {
  /// Of a tile, by index. Those at the end of an index may be shorter.
  Shape lengths{};
  Index tiles = 1;
  /// The elements of a full tile.
  Index size = 1;

  Cut() = default;
  Cut(const Shape& extents, Shape tile_lengths);

  /// One interval an index, for a number below `tiles`. The last index varies fastest.
  std::vector<Interval> box(const Shape& extents, Index number) const;
};

/// From the whole group down to single elements, in small steps. Tile counts stay
/// near multiples of `ranks`, and runs in the files as long as they can.
std::vector<Cut> cuts_of(const FileProduct& product, int group, int ranks);

}  // namespace redist::detail

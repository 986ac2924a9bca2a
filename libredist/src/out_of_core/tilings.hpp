// Ways to cut a group of indices into tiles.
#pragma once

#include "layout/blocks.hpp"
#include "out_of_core/product.hpp"

namespace redist::detail {

struct Tiling {
  /// Of a tile, by index. Those at the end of an index may be shorter.
  Shape lengths{};
  Index tiles = 1;
  /// The elements of a full tile.
  Index size = 1;

  Tiling() = default;
  Tiling(const Shape& extents, const Shape& tile_lengths)
      : lengths(tile_lengths),
        tiles(count_blocks(extents, tile_lengths)),
        size(volume(tile_lengths)) {}
};

/// From the whole group down to single elements, in small steps. Tile counts stay
/// near multiples of `ranks`, and runs in the files as long as they can.
std::vector<Tiling> tilings_of(const FileProduct& product, int group, int ranks);

}  // namespace redist::detail

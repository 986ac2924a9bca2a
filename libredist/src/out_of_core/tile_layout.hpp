// Which tiles a rank has in a turn, and how they lie in memory and in their files.
#pragma once

#include <functional>

#include "io/box_io.hpp"
#include "out_of_core/scheme.hpp"
#include "storage/local_loops.hpp"

namespace redist::detail {

/// Where each loop stands.
using Turn = ByGroup<Index>;

/// One tile of each group. A rank for which none is left has one of size 0.
struct TileSet {
  ByGroup<std::vector<Interval>> boxes{};
  ByGroup<Index> sizes{};

  Index elements(int tensor) const;
};

/// A tile is contiguous, with each group's indices together and in the same order in all tensors,
/// so that it is a matrix. Within that, it follows its file.
class TileLayout {
 public:
  TileLayout(const FileProduct& product, const Scheme& scheme, int rank);

  /// After so many shifts of a rotation.
  TileSet tiles(const Turn& turn, Index shifts) const;
  /// The elements of a tile that this rank has in the tensor's file.
  Interval share(const TileSet& tiles, int tensor) const;
  /// A number for each of Scheme::own_tiles.
  Index tile_number(const Turn& turn, int tensor) const;
  /// Visits the boxes that make up the share. Their places in the tile count from its start.
  void for_each_box(const TileSet& tiles, int tensor,
                    const std::function<void(const FileBox&)>& visit) const;
  /// By group.
  std::vector<LocalAxis> axes(const TileSet& tiles) const;

 private:
  int leader_of(int group) const;
  ByGroup<int> order_of_groups(int tensor) const;

  const FileProduct& product_;
  const Scheme& scheme_;
  int rank_;
  // By tensor, from the fastest in memory.
  std::vector<ByGroup<int>> groups_;
  std::vector<std::vector<StoredMode>> modes_;
};

}  // namespace redist::detail

// What a tile in sectors has in common with a copy: for each fold some runs of numbers, and of each
// block their product. However many blocks that is, it travels as one stream of elements.
#pragma once

#include "copy/copier.hpp"
#include "sectors/placed_tile.hpp"

namespace redist::detail {

struct NumberRun {
  std::int32_t sector;
  std::int32_t first;
  std::int32_t count;
};
/// In the order of their sectors.
using NumberRuns = std::vector<NumberRun>;

/// Adds a number, or makes the last run longer by it.
void append_number(NumberRuns& runs, int sector, Index number);

class SectorPiece {
 public:
  /// `runs` are by fold, in the numbers of the tile or of the copy. `layout` must outlive this.
  SectorPiece(const SectorLayout& layout, std::vector<NumberRuns> runs);

  Index size() const { return starts_.back(); }

  // For these positions in the stream.
  void pack(const Copier& copier, const PlacedTile& tile, Interval part, std::byte* stream) const;
  void unpack(const Copier& copier, const PlacedTile& tile, Interval part, const std::byte* stream,
              bool adds) const;

 private:
  /// Calls visit(address, count, step) for evenly spaced elements.
  template <class Visit>
  void for_each_strip(const PlacedTile& tile, Index element_size, Interval part,
                      const Visit& visit) const;

  const SectorLayout* layout_;
  std::vector<NumberRuns> runs_;
  /// Those that it has some of, and where each starts in the stream; then the end.
  std::vector<int> blocks_;
  Shape starts_{0};
};

}  // namespace redist::detail

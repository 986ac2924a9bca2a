// Runs a leg without staging, where its group shares a node and the tiles lie in the shared heap.
// Each rank either pulls its target's pieces from the sources, or pushes its source's to the
// targets.
#pragma once

#include "exec/routing.hpp"

namespace redist::detail {

class OneCopy {
 public:
  /// For a leg without sums, whose routing must outlive this.
  OneCopy(const Routing& routing, std::shared_ptr<SharedSegment> segment);

  /// Collective. The end at which all members copy, once all can reach the other; or nothing.
  std::optional<End> begin(const Tiles& tiles, const Texture& texture);
  /// For each piece at that end, the tile at the other.
  std::span<const StridedBytes> far_tiles() const { return far_tiles_; }
  /// Collective. Waits until no other member uses this rank's tiles.
  void finish() { segment_->barrier(); }

 private:
  struct Notice;

  Notice& notice(int member) const;
  void publish(End end, const std::byte* data, const Index* strides, bool is_offered);
  bool reach(End far, const Tiles& tiles);

  const Routing& routing_;
  std::shared_ptr<SharedSegment> segment_;
  NeighbourMemory& neighbours_;
  /// No piece of this rank's source has several takers.
  bool may_push_;
  std::vector<StridedBytes> far_tiles_;
};

}  // namespace redist::detail

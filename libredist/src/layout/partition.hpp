#pragma once

#include <vector>

#include "layout/mode_map.hpp"

namespace redist::detail {

/// Throws unless the order and the extents are within the limits.
void check_extents(const Shape& shape);
/// And the bytes of the whole tensor, if it is dense.
void check_shape(const Shape& shape, Index element_size);

/// A distribution applied to a shape: which process holds which elements.
class Partition {
 public:
  /// Throws if the distribution does not fit the shape.
  Partition(Mesh mesh, Distribution distribution, const Shape& shape);

  const Mesh& mesh() const { return mesh_; }
  const Distribution& distribution() const { return distribution_; }
  int order() const { return count_of(maps_); }
  const ModeMap& map(int mode) const { return maps_[mode]; }
  Shape shape() const;

  /// False for processes off the pinned slice.
  bool holds_tile(const Coordinates& process) const;
  /// The rank of `process` in map(mode).
  int rank(int mode, const Coordinates& process) const {
    return mesh_.rank_within(distribution_.modes[mode].over, process);
  }
  /// All zero off the pinned slice.
  Shape local_shape(const Coordinates& process) const;
  Index local_size(const Coordinates& process) const;
  Index largest_tile() const;

  /// The partition of a box of the tensor, one interval a mode, renumbered from 0.
  Partition window(const std::vector<Interval>& box) const;
  /// True if maps differ from what the distribution spells, because a window shifted them.
  bool is_window() const { return is_window_; }
  /// Mode m of the result is mode origins[m] of this, or one undistributed index if that is -1.
  Partition rearranged(const std::vector<int>& origins) const;

 private:
  Mesh mesh_;
  Distribution distribution_;
  std::vector<ModeMap> maps_;
  bool is_window_ = false;
};

}  // namespace redist::detail

// A leg runs as a loop over slabs: the same cache-sized box of positions in every piece. Main
// memory is then read once and written once, staging stays small, and no count nears 2^31.
#pragma once

#include <array>
#include <span>

#include "layout/mode_map.hpp"

namespace redist::detail {

/// Tensor modes, from the fastest in memory to the slowest.
struct ModeOrder {
  int order = 0;
  PerMode<std::uint8_t> modes{};

  /// Mode 0 fastest.
  static ModeOrder natural(int order);
  /// By rising stride; ties keep their order.
  static ModeOrder by_stride(std::span<const Index> strides);

  const std::uint8_t* begin() const { return modes.data(); }
  const std::uint8_t* end() const { return modes.data() + order; }
  std::span<const std::uint8_t> all() const { return {begin(), end()}; }
};

/// The strides, in bytes, of a contiguous tile in this order.
PerMode<Index> contiguous_strides(std::span<const Index> extents, const ModeOrder& order,
                                  Index element_size);

/// Walks through the slabs. The arguments must be the same throughout a group.
class Slabs {
 public:
  /// `longest` is the longest overlap of each mode, and `capacity` the most elements that a slab
  /// may take from one piece. Slabs are cut so that runs are long in both orders.
  Slabs(std::span<const Index> longest, Index capacity, const ModeOrder& source,
        const ModeOrder& target);

  /// Elements of one piece in a full slab.
  Index volume() const { return volume_; }
  Index chunk(int mode) const { return chunk_[mode]; }
  bool done() const { return done_; }
  void advance();
  /// The current slab's part of an overlap of this size.
  Interval positions(int mode, Index size) const {
    return {first_[mode], std::max(first_[mode], std::min(size, first_[mode] + chunk_[mode]))};
  }

  /// The mode along which threads best divide a slab: long enough, and slow in both orders. Or -1.
  int mode_to_share(int threads, const ModeOrder& source) const;

 private:
  /// The first mode in `order` that is still cut, or -1; and the contiguous run up to there.
  std::pair<int, Index> frontier(const ModeOrder& order) const;
  bool grow(int mode, Index capacity);

  std::span<const Index> longest_;
  const ModeOrder& walk_;
  PerMode<Index> chunk_;
  PerMode<Index> first_;
  Index volume_ = 1;
  bool done_ = false;
};

}  // namespace redist::detail

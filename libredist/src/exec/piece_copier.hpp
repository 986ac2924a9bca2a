// Copies one slab's part of a tile's pieces from or to wherever else they lie: in staging, or in
// the tiles at the other end.
#pragma once

#include <algorithm>
#include <span>

#include "copy/copier.hpp"
#include "copy/weave.hpp"
#include "exec/schedule.hpp"
#include "exec/slabs.hpp"

namespace redist::detail {

/// Where a piece lies in some memory. An index is at `origin`, plus its number times the stride in
/// each mode.
struct Place {
  std::byte* data = nullptr;
  Index origin = 0;
  /// Which of an index's numbers counts here.
  Index Spot::*number = nullptr;
  const Index* strides = nullptr;
  Caching caching{};
};

/// The positions that one thread works on at a time: those of the slab, but in one mode only some.
struct SlabShare {
  const Slabs* slabs;
  int mode = -1;
  Interval part{};

  Interval positions(int of_mode, Index size) const {
    const Interval all = slabs->positions(of_mode, size);
    if (of_mode != mode) return all;
    return {part.begin, std::max(part.begin, std::min(all.end, part.end))};
  }
};

/// A piece, and its place outside the tile.
struct Lane {
  int piece;
  Place place;
};

class PieceCopier {
 public:
  /// For the tile at this end, which has its modes in `order`. All arguments must outlive this.
  PieceCopier(End end, const Pieces& pieces, const Place& tile, const ModeOrder& order,
              const SlabShare& share, const Copier& copier)
      : end_(end), pieces_(pieces), tile_(tile), order_(order), share_(share), copier_(copier) {}

  bool has_part_of(int piece) const {
    return std::all_of(order_.begin(), order_.end(),
                       [&](int mode) { return positions(piece, mode).size() > 0; });
  }

  /// `scaling` may be null.
  void copy(const Lane& lane, const Scaling* scaling) const;
  /// Writes each element of a lane as the sum of its `terms` in the source tile.
  void sum(const Lane& lane, const Box& terms) const;
  /// Copies pieces that have a part here and differ only in `mode`, in one sweep over the tile
  /// where that can be done.
  void copy_together(std::span<const Lane> lanes, int mode) const;

 private:
  using Segments = PerMode<const Segment*>;
  /// Positions of one mode, in place of the share's.
  struct Range {
    int mode = -1;
    Interval positions{};
  };
  /// For each lane, the positions of the mode that make a weave's motif; and how that repeats.
  struct Rows {
    int mode;
    PerMemory<Interval> positions;
    Index periods;
    PerMemory<Index> period_strides;
  };

  Interval positions(int piece, int mode) const {
    return share_.positions(mode, pieces_.overlap(piece, mode).size());
  }
  template <class Visit>
  void for_each_choice(int piece, std::span<const std::uint8_t> modes, const Range& range,
                       Segments& segments, const Visit& visit) const;
  template <class Visit>
  void for_each_box(const Lane& lane, std::span<const std::uint8_t> modes, const Range& range,
                    const Visit& visit) const;
  void copy_box(const Lane& lane, Box box, Index in_tile, Index in_lane,
                const Scaling* scaling) const;
  void copy_range(const Lane& lane, const Range& range, const Scaling* scaling) const;
  bool find_periods(std::span<const Lane> lanes, Rows& rows) const;
  bool weave_rows(std::span<const Lane> lanes, const Rows& rows) const;

  End end_;
  const Pieces& pieces_;
  const Place& tile_;
  const ModeOrder& order_;
  const SlabShare& share_;
  const Copier& copier_;
};

}  // namespace redist::detail

// Copies one slab between the tiles and dense staging buffers. Local sums, reordering of modes and
// scaling all happen in these copies (the dissertation's Section 4.2).
#pragma once

#include <optional>
#include <span>

#include "copy/copier.hpp"
#include "exec/schedule.hpp"
#include "exec/slabs.hpp"

namespace redist::detail {

/// This rank's memory in one run of a leg. Strides are in bytes, by the source's mode numbers.
struct Tiles {
  const std::byte* source;
  const Index* source_strides;
  std::byte* target;
  const Index* target_strides;
  WriteMode write;
  /// Pieces for other ranks bypass the cache.
  bool stream_outbox = false;
  int threads = 1;

  /// Tiles of `threshold` bytes or more are taken to be out of the cache.
  void adapt_to_sizes(Index source_bytes, Index target_bytes, Index threshold) {
    write.cold_source = source_bytes >= threshold;
    write.cold_target = target_bytes >= threshold;
    write.stream = write.cold_target && write.scaling == nullptr;
  }
};

/// How a group as a whole lays out its tiles. Each rank's own strides may differ; that only slows
/// it.
struct MemoryOrders {
  ModeOrder source;
  ModeOrder target;
};

/// What all members of a group must agree on to understand each other's slabs.
struct SlabFormat {
  /// The longest overlap of each mode.
  Shape longest;
  /// The modes in which some rank interleaves pieces when it unpacks.
  TensorModes joined = 0;
};

class Packer {
 public:
  /// All arguments must outlive this. `source_extents` is the source tile's shape.
  Packer(const Schedule& schedule, const SlabFormat& format, const Shape& source_extents,
         const MemoryOrders& orders, const Tiles& tiles, const Slabs& slabs,
         const Algebra& algebra);

  /// The same, on another walk through the slabs.
  Packer(const Packer& other, const Slabs& slabs) : Packer(other) { slabs_ = &slabs; }

  /// The current slab's bytes in each slot and in each incoming piece. Either may be left empty.
  void measure(std::span<Index> outgoing, std::span<Index> incoming) const;

  void pack(std::span<std::byte* const> slots) const;
  /// Does what needs nothing from other ranks, so that it can fill a wait.
  void copy_own_piece() const;
  /// Given a buffer for each of Schedule::receives(), adds up each piece's terms into its total,
  /// and leaves a buffer for each piece at the front of `received`.
  void add_terms(std::span<const Index> bytes, std::span<const std::byte*> received,
                 std::span<std::byte* const> totals) const;
  /// `staged` has a buffer for each incoming piece; the own piece's is its slot in the outbox.
  void unpack(std::span<const std::byte* const> staged) const;

 private:
  /// When the piece that stays on this rank is copied. It is staged only where that lets both
  /// tiles be swept in their own order.
  enum class OwnPiece { staged, with_pack, alone, with_unpack };

  enum class Sweep { by_piece, fan, weave };

  /// Where a piece lies in some memory: which of an index's numbers counts there, and its stride.
  struct Addressing {
    Index Spot::*number;
    const Index* strides;
    Index origin = 0;
  };
  /// One of the two tiles.
  struct Side {
    const Pieces* pieces;
    const ModeOrder* order;
    Addressing tile;
    Sweep sweep = Sweep::by_piece;
    /// For a fan or a weave: the mode in which it serves several pieces, and the bytes of one
    /// index.
    int mode = -1;
    Index unit = 0;
  };
  /// Each piece's place in the staging: by slot when packing, by piece when unpacking.
  struct Buffers {
    const std::byte* const* data;
    const Schedule* slots;

    const std::byte* operator()(int piece) const {
      return data[slots != nullptr ? slots->slot_of(piece) : piece];
    }
  };
  static constexpr int kMaxStrands = 1024;
  using Segments = PerMode<const Segment*>;

  template <class Visit>
  void for_each_box(const Pieces& pieces, int piece, const ModeOrder& order, int depth,
                    Segments& segments, const Visit& visit) const;
  template <class Visit>
  void for_each_box(const Pieces& pieces, int piece, const ModeOrder& order, const Addressing& from,
                    const Addressing& to, const Visit& visit) const;
  static std::pair<Index, Index> make_box(const Segments& segments, const ModeOrder& order,
                                          const Addressing& from, const Addressing& to, Box& box);

  const Side& side(End end) const { return end == End::source ? packing_ : unpacking_; }
  Side& side(End end) { return end == End::source ? packing_ : unpacking_; }
  Addressing in_staging(const Pieces& pieces, int piece, int skipped,
                        PerMode<Index>& strides) const;

  /// Calls work(packer) on each thread, with a packer for its share of the slab.
  template <class Work>
  void on_all_threads(const Work& work) const;
  /// This thread's share of the slab's positions in an overlap of this size.
  Interval share(int mode, Index size) const;
  Index bytes(const Pieces& pieces, int piece) const;
  bool streams(int piece) const;
  int lead(const ModeOrder& order) const;
  void choose_sweep(End end);
  bool find_alternation(Side& side) const;
  Index rows_at_once(const Side& side) const;
  bool fan_pays(const Side& side) const;
  bool weave_pays(const Side& side) const;
  OwnPiece choose_own_piece() const;
  void pack_piece(int piece, std::byte* slot) const;
  void unpack_piece(int piece, const std::byte* staged) const;
  void sweep(End end, const Buffers& staged) const;
  std::optional<ModeOrder> outer_modes(const Side& side, int piece, Addressing& tile) const;
  bool fan(End end, int first_piece, const Buffers& staged) const;
  bool weave(End end, int first_piece, const Buffers& staged) const;

  const Schedule& schedule_;
  const SlabFormat& format_;
  const MemoryOrders& orders_;
  const Tiles& tiles_;
  const Slabs* slabs_;
  /// The mode that threads divide the slab along, and this thread's positions there.
  int shared_mode_ = -1;
  Interval shared_positions_;
  Copier copier_;
  const ModeOrder* staging_order_;
  Side packing_;
  Side unpacking_;
  OwnPiece own_ = OwnPiece::staged;
  /// The loops over the local terms of a sum.
  Box terms_;
  bool sums_ = false;
};

/// Calls visit(segments) for each combination of the slab's segments in the modes of `order`.
template <class Visit>
void Packer::for_each_box(const Pieces& pieces, int piece, const ModeOrder& order, int depth,
                          Segments& segments, const Visit& visit) const {
  if (depth == 0) return visit(segments);
  const int mode = order.modes[depth - 1];
  const Overlap& overlap = pieces.overlap(piece, mode);
  overlap.for_each_segment(share(mode, overlap.size()), [&](const Segment& segment) {
    segments[mode] = &segment;
    for_each_box(pieces, piece, order, depth - 1, segments, visit);
  });
}

}  // namespace redist::detail

// Decides how one slab gets between the tiles and the staging, or straight from tile to tile. Local
// sums, reordering of modes and scaling all happen in these copies (the dissertation's
// Section 4.2).
#pragma once

#include <span>

#include "exec/piece_copier.hpp"
#include "exec/slab_format.hpp"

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
  /// Room for each slot once more, where a transpose may need it.
  std::span<std::byte* const> spare_slots{};

  /// Tiles of `threshold` bytes or more are taken to be out of the cache.
  void adapt_to_sizes(Index source_bytes, Index target_bytes, Index threshold) {
    write.cold_source = source_bytes >= threshold;
    write.cold_target = target_bytes >= threshold;
    write.stream = write.cold_target && write.scaling == nullptr;
  }
};

/// A tile of any rank, as this one can address it.
struct StridedBytes {
  std::byte* data = nullptr;
  const Index* strides = nullptr;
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

  /// In place of all that: between this rank's tile at `end` and, for each of its pieces, a tile at
  /// the other end. Pieces without one are left out.
  void copy_directly(End end, std::span<const StridedBytes> tiles) const;

 private:
  /// When the piece that stays on this rank is copied. It is staged only for a sum, or where that
  /// lets both tiles be swept in their own order.
  enum class OwnPiece { staged, with_pack, alone, with_unpack };

  const Pieces& pieces_at(End end) const {
    return end == End::source ? schedule_.outgoing() : schedule_.incoming();
  }
  Place in_tile(End end, const StridedBytes& tile) const;
  Place in_own_tile(End end) const;
  /// Dense, in this order.
  Place in_buffer(End end, int piece, const std::byte* buffer, const ModeOrder& order,
                  PerMode<Index>& strides) const;
  Place in_staging(End end, int piece, const std::byte* buffer, PerMode<Index>& strides) const;
  Index bytes(const Pieces& pieces, int piece) const;
  bool weave_pays(End end) const;
  void pack_in_two_passes(std::span<std::byte* const> slots) const;

  /// Calls work(share) on each thread.
  template <class Work>
  void on_all_threads(const Work& work) const;
  /// Copies each piece for which place_of(piece, room for strides) gives a place.
  template <class PlaceOf>
  void sweep(End end, bool weaves, const PlaceOf& place_of) const;

  const Schedule& schedule_;
  const SlabFormat& format_;
  const MemoryOrders& orders_;
  const Tiles& tiles_;
  const Slabs* slabs_;
  Copier copier_;
  Texture texture_;
  const ModeOrder* staging_order_;
  bool pack_weaves_ = false;
  bool unpack_weaves_ = false;
  OwnPiece own_ = OwnPiece::staged;
  /// The loops over the local terms of a sum.
  Box terms_;
  bool sums_ = false;
};

}  // namespace redist::detail

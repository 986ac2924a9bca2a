// Packer's sweeps that serve several pieces at once, so that each line of a tile is touched once.
#include <algorithm>

#include "exec/packer.hpp"

namespace redist::detail {

/// The modes that a fan or a weave loops over. The others make up its unit, and only move the
/// tile's origin. Nothing if threads divide the unit.
std::optional<ModeOrder> Packer::outer_modes(const Side& side, int piece, Addressing& tile) const {
  const auto* const swept = std::find(staging_order_->begin(), staging_order_->end(), side.mode);
  ModeOrder outer;
  for (const int mode : *side.order) {
    const Overlap& overlap = side.pieces->overlap(piece, mode);
    if (std::find(staging_order_->begin(), swept, mode) != swept && overlap.size() > 1) {
      if (mode == shared_mode_) return std::nullopt;
      tile.origin += overlap.front().*tile.number * tile.strides[mode];
    } else if (mode != side.mode) {
      outer.modes[outer.order++] = static_cast<std::uint8_t>(mode);
    }
  }
  return outer;
}

/// One sweep over the tile at `end` for all the pieces that differ from `first_piece` only in the
/// fan's mode. staged(piece) gives a piece's buffer. False, with nothing done, as outer_modes().
bool Packer::fan(End end, int first_piece, const Buffers& staged) const {
  const bool packing = end == End::source;
  const Pieces& pieces = *side(end).pieces;
  const int mode = side(end).mode;
  const Index unit = side(end).unit;
  Addressing tile = side(end).tile;
  const std::optional<ModeOrder> outer = outer_modes(side(end), first_piece, tile);
  if (!outer) return false;
  const bool own_is_lane = own_ == (packing ? OwnPiece::with_pack : OwnPiece::with_unpack);
  const int own_piece = packing ? schedule_.own_outgoing() : schedule_.own_incoming();

  Fan rows;
  rows.unit = unit;
  rows.lanes = pieces.lanes(mode);
  std::array<Index, kMaxLanes> lengths;
  std::array<std::byte*, kMaxLanes> bases;
  const Index first = share(mode, 0).begin;
  const Index skipped = (first - slabs_->positions(mode, 0).begin) * unit;
  Index length = 0;
  int own_lane = -1;
  std::uint64_t streamed_lanes = 0;
  for (int lane = 0; lane < rows.lanes; ++lane) {
    const int piece = first_piece + lane * pieces.stride(mode);
    const Index size = pieces.overlap(piece, mode).size();
    lengths[lane] = slabs_->positions(mode, size).size();
    length += share(mode, size).size();
    // Kernels only read the lanes when unpacking.
    bases[lane] = const_cast<std::byte*>(staged(piece)) + skipped;
    if (own_is_lane && piece == own_piece && lengths[lane] > 0) own_lane = lane;
    if (packing && (lane == own_lane ? tiles_.write.stream : streams(piece)))
      streamed_lanes |= std::uint64_t{1} << lane;
  }
  if (length == 0) return true;

  // A staged lane's strides are those of a lane of one element, times its length.
  PerMode<Index> strides;
  const Addressing thin = in_staging(pieces, first_piece, mode, strides);
  tile.origin += first * rows.lanes * unit;
  Addressing far = side(opposite(end)).tile;
  if (own_lane >= 0) {
    far.origin = pieces.overlap(own_piece, mode).front().*far.number * unit + first * unit;
    bases[own_lane] = packing ? tiles_.target : const_cast<std::byte*>(tiles_.source);
  }

  Segments segments;
  for_each_box(pieces, first_piece, *outer, outer->order, segments, [&](const Segments& chosen) {
    Box box;
    const std::pair<Index, Index> start = make_box(chosen, *outer, tile, thin, box);
    Box far_box;
    const Index far_start =
        make_box(chosen, *outer, tile, own_lane >= 0 ? far : thin, far_box).second;
    merge_alike(box, far_box);
    const Axis inner = box.take(0);
    const Axis far_inner = far_box.take(0);
    bool one_row = inner.from == length * unit;
    for (int lane = 0; lane < rows.lanes; ++lane) {
      rows.lane_stride[lane] = lane == own_lane ? far_inner.to : inner.to * lengths[lane];
      one_row = one_row && rows.lane_stride[lane] * rows.lanes == length * unit &&
                lengths[lane] * rows.lanes == length;
    }
    rows.length = one_row ? length * inner.count : length;
    rows.rows = one_row ? 1 : inner.count;
    rows.row_stride = inner.from;
    Index point = 0;
    box.for_each([&](Index tile_offset, Index thin_offset) {
      for (int lane = 0; lane < rows.lanes; ++lane) {
        if (lane != own_lane)
          rows.lane[lane] = bases[lane] + (start.second + thin_offset) * lengths[lane];
      }
      far_box.for_each(point++, own_lane >= 0 ? 1 : 0, [&](Index, Index offset) {
        rows.lane[own_lane] = bases[own_lane] + far_start + offset;
      });
      if (packing) {
        fan_kernels().deinterleave(rows, tiles_.source + start.first + tile_offset, streamed_lanes);
      } else {
        fan_kernels().interleave(
            rows, tiles_.target + start.first + tile_offset,
            tiles_.write.stream &&
                rows.length * unit * (inner.from == length * unit ? rows.rows : 1) >=
                    kShortestStream);
      }
    });
  });
  return true;
}

/// Like fan(), for any pattern. False, with nothing done, if this slab's pattern is too long.
bool Packer::weave(End end, int first_piece, const Buffers& staged) const {
  const bool packing = end == End::source;
  const Pieces& pieces = *side(end).pieces;
  const int mode = side(end).mode;
  const Index inner = side(end).unit;
  Addressing tile = side(end).tile;
  const std::optional<ModeOrder> outer = outer_modes(side(end), first_piece, tile);
  if (!outer || mode == shared_mode_) return false;

  std::array<Strand, kMaxStrands> strands;
  Weave rows{strands.data(), 0, pieces.cuts(mode), 0, 0, {}, {}};
  std::array<Index, kMaxWovenLanes> lengths;
  std::uint64_t streamed_lanes = 0;
  Index wanted = 0;
  Index row_bytes = 0;
  for (int lane = 0; lane < rows.lanes; ++lane) {
    const int piece = first_piece + lane * pieces.stride(mode);
    const Overlap& overlap = pieces.overlap(piece, mode);
    const Interval positions = slabs_->positions(mode, overlap.size());
    lengths[lane] = positions.size();
    row_bytes += positions.size() * inner;
    if (packing && streams(piece)) streamed_lanes |= std::uint64_t{1} << lane;
    overlap.for_each_segment(positions, [&](const Segment& segment) {
      Box box;
      for (const Repeat& repeat : segment.repeats)
        box.add({repeat.count, repeat.step.*tile.number * inner, repeat.step.position * inner});
      box.merge();
      const Index run = box.order() > 0 && box[0].from == inner ? box.take(0).count * inner : inner;
      wanted += box.volume() * ceil_div(run, kLongestStrand);
      if (wanted > kMaxStrands) return;
      box.for_each([&](Index in_row, Index in_lane) {
        for (Index at = 0; at < run; at += kLongestStrand) {
          strands[rows.count++] = {
              segment.first.*tile.number * inner + in_row + at,
              (segment.first.position - positions.begin) * inner + in_lane + at,
              static_cast<int>(std::min(kLongestStrand, run - at)), lane};
        }
      });
    });
  }
  if (wanted > kMaxStrands || wanted == 0) return wanted == 0;
  std::sort(strands.begin(), strands.begin() + rows.count,
            [](const Strand& a, const Strand& b) { return a.in_row < b.in_row; });

  PerMode<Index> strides;
  const Addressing thin = in_staging(pieces, first_piece, mode, strides);
  Segments segments;
  for_each_box(pieces, first_piece, *outer, outer->order, segments, [&](const Segments& chosen) {
    Box box;
    const std::pair<Index, Index> start = make_box(chosen, *outer, tile, thin, box);
    box.merge();
    const Axis next = box.take(0);
    rows.rows = next.count;
    rows.row_stride = next.from;
    const bool stream = tiles_.write.stream &&
                        row_bytes * (next.from == row_bytes ? next.count : 1) >= kShortestStream;
    box.for_each([&](Index tile_offset, Index thin_offset) {
      for (int lane = 0; lane < rows.lanes; ++lane) {
        rows.lane[lane] = const_cast<std::byte*>(staged(first_piece + lane * pieces.stride(mode))) +
                          (start.second + thin_offset) * lengths[lane];
        rows.lane_stride[lane] = next.to * lengths[lane];
      }
      if (packing) {
        fan_kernels().unweave(rows, tiles_.source + start.first + tile_offset, streamed_lanes);
      } else {
        fan_kernels().weave(rows, tiles_.target + start.first + tile_offset, stream);
      }
    });
  });
  return true;
}

}  // namespace redist::detail

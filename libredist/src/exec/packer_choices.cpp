// How Packer chooses its sweeps, and when it copies the rank's own piece.
#include <algorithm>

#include "exec/packer.hpp"

namespace redist::detail {
namespace {

/// A fan's rows are short if a lane gets fewer bytes than this from each.
constexpr Index kShortLane = 96;
/// A fan of fewer bytes costs more to start than to move.
constexpr Index kLeastFan = 512;

}  // namespace

void Packer::choose_sweep(End end) {
  const bool packing = end == End::source;
  Side& side = this->side(end);
  if (side.pieces->count() < 2 || (packing && schedule_.slots() < side.pieces->count()) ||
      !find_alternation(side))
    return;
  // All but a fan of single elements stage the own piece too. That pays only on tiles in main
  // memory, and costs a transpose more than the single sweep saves.
  const bool may_stage =
      packing ? tiles_.write.cold_source && lead(orders_.source) == lead(orders_.target)
              : tiles_.write.cold_target;
  if ((may_stage || side.unit == copier_.element_size()) && fan_pays(side)) {
    side.sweep = Sweep::fan;
  } else if (may_stage && weave_pays(side)) {
    side.sweep = Sweep::weave;
  }
}

/// Finds the first mode in which pieces differ, if the faster ones are whole and contiguous.
bool Packer::find_alternation(Side& side) const {
  const Pieces& pieces = *side.pieces;
  side.unit = copier_.element_size();
  for (const int mode : *staging_order_) {
    const bool follows = side.tile.strides[mode] == side.unit;
    if (follows && pieces.cuts(mode) > 1) {
      side.mode = mode;
      return true;
    }
    if (pieces.longest(mode) == 1) continue;
    const Overlap& overlap = pieces.overlap(0, mode);
    if (!follows || overlap.mean_run(side.tile.number) < overlap.size() ||
        slabs_->chunk(mode) < format_.longest[mode])
      return false;
    side.unit *= overlap.size();
  }
  return false;
}

/// About how many rows of a fan lie evenly spaced in a slab, so that one call moves them.
Index Packer::rows_at_once(const Side& side) const {
  Index rows = 1;
  std::optional<Index> joining_stride;
  for (const auto* next = std::find(side.order->begin(), side.order->end(), side.mode) + 1;
       next != side.order->end(); ++next) {
    if (side.pieces->longest(*next) == 1) continue;
    const Index stride = side.tile.strides[*next];
    if (joining_stride.value_or(stride) != stride) break;
    const Overlap& overlap = side.pieces->overlap(0, *next);
    const Index even =
        overlap.constant_step() ? overlap.size() : overlap.mean_run(side.tile.number);
    const Index count = std::min(slabs_->chunk(*next), even);
    rows *= count;
    joining_stride = stride * count;
  }
  return rows;
}

bool Packer::fan_pays(const Side& side) const {
  const int lanes = side.pieces->lanes(side.mode);
  const Index lane_bytes = side.pieces->longest(side.mode) * side.unit;
  return can_fan(side.unit, lanes) && (!tiles_.write.cold_target || lane_bytes >= kShortLane ||
                                       rows_at_once(side) * lanes * lane_bytes >= kLeastFan);
}

bool Packer::weave_pays(const Side& side) const {
  const int cuts = side.pieces->cuts(side.mode);
  const Index chunk = slabs_->chunk(side.mode);
  const Overlap& first = side.pieces->overlap(0, side.mode);
  const Index run = std::min(first.mean_run(side.tile.number), chunk);
  const Index strands = cuts * ceil_div(chunk, std::min(run, ceil_div(kLongestStrand, side.unit)));
  // Very short runs suit other kernels better, and the pattern must repeat to be worth listing.
  const Index rows = slabs_->volume() * copier_.element_size() / (chunk * side.unit);
  return run * side.unit >= 32 && run * side.unit < 4096 && rows >= 16 && cuts <= kMaxWovenLanes &&
         2 * strands <= kMaxStrands;
}

Packer::OwnPiece Packer::choose_own_piece() const {
  if (schedule_.own_outgoing() < 0 || schedule_.leg().summing != 0) return OwnPiece::staged;
  const bool packs_together = packing_.sweep != Sweep::by_piece;
  const bool unpacks_together = unpacking_.sweep != Sweep::by_piece;
  if (packs_together == unpacks_together)
    return packs_together ? OwnPiece::staged : OwnPiece::alone;

  // As a lane of a fan, it must be contiguous in the other tile. Short rows join only in staging.
  const Side& near = packs_together ? packing_ : unpacking_;
  const Addressing& far = (packs_together ? unpacking_ : packing_).tile;
  if (near.sweep != Sweep::fan || near.unit != copier_.element_size() ||
      near.pieces->longest(near.mode) * near.unit < kShortLane)
    return OwnPiece::staged;
  const Spot step =
      schedule_.outgoing().overlap(schedule_.own_outgoing(), near.mode).constant_step().value();
  if (step.*far.number * far.strides[near.mode] != near.unit) return OwnPiece::staged;
  if (unpacks_together) return OwnPiece::with_unpack;
  return tiles_.write.scaling == nullptr && !schedule_.sends_own_piece() ? OwnPiece::with_pack
                                                                         : OwnPiece::staged;
}

}  // namespace redist::detail

#include "exec/packer.hpp"

#include <algorithm>
#include <optional>

#include "support/fixed_list.hpp"

namespace redist::detail {

Packer::Packer(const Schedule& schedule, const SlabFormat& format, const Shape& source_extents,
               const MemoryOrders& orders, const Tiles& tiles, const Slabs& slabs,
               const Algebra& algebra)
    : schedule_(schedule),
      format_(format),
      orders_(orders),
      tiles_(tiles),
      slabs_(&slabs),
      copier_(algebra),
      texture_(format, orders, algebra.size),
      staging_order_(&orders.source) {
  for (const int mode : orders.source) {
    if (contains(schedule.leg().summing, mode))
      terms_.add({source_extents[mode], tiles.source_strides[mode], 0});
  }
  // Even one term is added to the zero, which `and` and `or` need to give 0 or 1.
  sums_ = terms_.order() > 0 || (schedule.leg().summing != 0 && !algebra.is_ordinary());

  pack_weaves_ = !sums_ && weave_pays(End::source);
  unpack_weaves_ = weave_pays(End::target);
  if (texture_.transposes()) {
    // A weave needs staging in its own tile's order, for the own piece too. So packing weaves only
    // the finest runs, and unpacking reorders unless it has runs to interleave.
    const bool pack_reorders = texture_.run_bytes(End::target) < kShortestStream;
    if (pack_reorders) staging_order_ = &orders.target;
    // Where the target's neighbours are close in the source, each piece is a weave by itself.
    const int lead = *std::find_if(orders.target.begin(), orders.target.end(),
                                   [&](int mode) { return format.longest[mode] > 1; });
    const bool two_passes_pay =
        !tiles.spare_slots.empty() && std::abs(tiles.source_strides[lead]) >= kFineRun;
    pack_weaves_ = pack_weaves_ && texture_.run_bytes(End::source) < kFineRun &&
                   (!pack_reorders || two_passes_pay);
    unpack_weaves_ = unpack_weaves_ && pack_reorders;
  }

  if (schedule.own_outgoing() < 0 || schedule.leg().summing != 0) return;
  if (!pack_weaves_ && !unpack_weaves_) {
    own_ = OwnPiece::alone;
  } else if (!texture_.transposes()) {
    const bool may_pack = tiles.write.scaling == nullptr && !schedule.sends_own_piece();
    own_ =
        unpack_weaves_ ? OwnPiece::with_unpack : (may_pack ? OwnPiece::with_pack : OwnPiece::alone);
  }
}

bool Packer::weave_pays(End end) const {
  const int mode = texture_.cut_mode(end);
  if (mode < 0 || pieces_at(end).cuts(mode) > kMaxLanes) return false;
  if (end == End::target && tiles_.write.scaling != nullptr) return false;
  const bool is_cold = end == End::source ? tiles_.write.cold_source : tiles_.write.cold_target;
  return texture_.run_bytes(end) < (is_cold ? kLookahead : kFineRun);
}

Index Packer::bytes(const Pieces& pieces, int piece) const {
  Index product = copier_.element_size();
  for (const int mode : orders_.source)
    product *= slabs_->positions(mode, pieces.overlap(piece, mode).size()).size();
  return product;
}

void Packer::measure(std::span<Index> outgoing, std::span<Index> incoming) const {
  for (int slot = 0; slot < count_of(outgoing); ++slot)
    outgoing[slot] = bytes(schedule_.outgoing(), schedule_.piece_in(slot));
  for (int piece = 0; piece < count_of(incoming); ++piece)
    incoming[piece] = bytes(schedule_.incoming(), piece);
}

Place Packer::in_tile(End end, const StridedBytes& tile) const {
  const WriteMode& write = tiles_.write;
  if (end == End::source) return {tile.data, 0, &Spot::source, tile.strides, {write.cold_source}};
  return {tile.data, 0, &Spot::target, tile.strides, {write.cold_target, write.stream}};
}

Place Packer::in_own_tile(End end) const {
  return in_tile(end, end == End::source ? StridedBytes{const_cast<std::byte*>(tiles_.source),
                                                        tiles_.source_strides}
                                         : StridedBytes{tiles_.target, tiles_.target_strides});
}

Place Packer::in_buffer(End end, int piece, const std::byte* buffer, const ModeOrder& order,
                        PerMode<Index>& strides) const {
  Place place{const_cast<std::byte*>(buffer), 0, &Spot::position, strides.data()};
  Index stride = copier_.element_size();
  for (const int mode : order) {
    const Interval positions = slabs_->positions(mode, pieces_at(end).overlap(piece, mode).size());
    strides[mode] = stride;
    place.origin -= positions.begin * stride;
    stride *= positions.size();
  }
  return place;
}

Place Packer::in_staging(End end, int piece, const std::byte* buffer,
                         PerMode<Index>& strides) const {
  Place place = in_buffer(end, piece, buffer, *staging_order_, strides);
  if (end == End::source) {
    place.caching.streams =
        tiles_.stream_outbox && (piece != schedule_.own_outgoing() || schedule_.sends_own_piece());
  } else {
    place.caching.is_cold =
        tiles_.stream_outbox && piece != schedule_.own_incoming() && schedule_.terms() == 1;
  }
  return place;
}

template <class Work>
void Packer::on_all_threads(const Work& work) const {
  const int threads = tiles_.threads;
  const int mode = threads > 1 ? slabs_->mode_to_share(threads, orders_.source) : -1;
  const auto finish = [&] {
    if (tiles_.write.stream || tiles_.stream_outbox) finish_streaming();
  };
  if (mode < 0) {
    work(SlabShare{slabs_});
    return finish();
  }
  const Interval all = slabs_->positions(mode, format_.longest[mode]);
#ifdef _OPENMP
#pragma omp parallel for schedule(static) num_threads(threads)
#endif
  for (int thread = 0; thread < threads; ++thread) {
    work(SlabShare{slabs_,
                   mode,
                   {all.begin + all.size() * thread / threads,
                    all.begin + all.size() * (thread + 1) / threads}});
    finish();
  }
}

template <class PlaceOf>
void Packer::sweep(End end, bool weaves, const PlaceOf& place_of) const {
  const Pieces& pieces = pieces_at(end);
  Place tile = in_own_tile(end);
  tile.caching.gaps_follow = end == End::source && own_ == OwnPiece::with_unpack;
  const int mode = texture_.cut_mode(end);
  const int cuts = weaves ? pieces.cuts(mode) : 1;
  const int stride = weaves ? pieces.stride(mode) : 1;
  on_all_threads([&](const SlabShare& share) {
    const PieceCopier copier(end, pieces, tile,
                             end == End::source ? orders_.source : orders_.target, share, copier_);
    FixedList<Lane, kMaxLanes> lanes;
    std::array<PerMode<Index>, kMaxLanes> strides;
    for (int first = 0; first < pieces.count(); ++first) {
      if (first / stride % cuts != 0) continue;
      lanes.clear();
      const int last = std::min(first + cuts * stride, pieces.count());
      for (int piece = first; piece < last; piece += stride) {
        const std::optional<Place> place = place_of(piece, strides[lanes.size()]);
        if (place && copier.has_part_of(piece)) lanes.add({piece, *place});
      }
      if (lanes.size() == 0) continue;
      if (weaves) {
        copier.copy_together(lanes, mode);
      } else if (end == End::source && sums_) {
        copier.sum(*lanes.begin(), terms_);
      } else {
        copier.copy(*lanes.begin(), end == End::target ? tiles_.write.scaling : nullptr);
      }
    }
  });
}

void Packer::pack(std::span<std::byte* const> slots) const {
  if (schedule_.sends().empty() && own_ != OwnPiece::staged && own_ != OwnPiece::with_pack) return;
  if (pack_weaves_ && staging_order_ != &orders_.source) return pack_in_two_passes(slots);
  sweep(End::source, pack_weaves_, [&](int piece, PerMode<Index>& strides) -> std::optional<Place> {
    if (piece == schedule_.own_outgoing() && own_ != OwnPiece::staged &&
        !schedule_.sends_own_piece())
      return own_ == OwnPiece::with_pack ? std::optional(in_own_tile(End::target)) : std::nullopt;
    if (schedule_.slot_of(piece) < 0) return std::nullopt;
    return in_staging(End::source, piece, slots[schedule_.slot_of(piece)], strides);
  });
}

/// Deals the source to the spare slots in its own order, and then transposes each of those.
void Packer::pack_in_two_passes(std::span<std::byte* const> slots) const {
  const auto spare_place = [&](int piece, PerMode<Index>& strides) {
    return in_buffer(End::source, piece, tiles_.spare_slots[schedule_.slot_of(piece)],
                     orders_.source, strides);
  };
  sweep(End::source, true, [&](int piece, PerMode<Index>& strides) {
    return schedule_.slot_of(piece) < 0 ? std::nullopt : std::optional(spare_place(piece, strides));
  });
  on_all_threads([&](const SlabShare& share) {
    for (int slot = 0; slot < count_of(slots); ++slot) {
      const int piece = schedule_.piece_in(slot);
      std::array<PerMode<Index>, 2> strides;
      const Place spare = spare_place(piece, strides[0]);
      PieceCopier(End::source, schedule_.outgoing(), spare, orders_.source, share, copier_)
          .copy({piece, in_staging(End::source, piece, slots[slot], strides[1])}, nullptr);
    }
  });
}

void Packer::copy_own_piece() const {
  if (own_ != OwnPiece::alone) return;
  const Place target = in_own_tile(End::target);
  on_all_threads([&](const SlabShare& share) {
    PieceCopier(End::target, schedule_.incoming(), target, orders_.target, share, copier_)
        .copy({schedule_.own_incoming(), in_own_tile(End::source)}, tiles_.write.scaling);
  });
}

void Packer::add_terms(std::span<const Index> bytes, std::span<const std::byte*> received,
                       std::span<std::byte* const> totals) const {
  const int terms = schedule_.terms();
  for (int piece = 0; terms > 1 && piece < count_of(bytes); ++piece) {
    const std::span<const std::byte*> term =
        received.subspan(static_cast<std::size_t>(piece) * terms);
    for (int next = 1; next < terms; ++next) {
      copier_.add(bytes[piece] / copier_.element_size(), next == 1 ? term[0] : totals[piece],
                  term[next], totals[piece]);
    }
    received[piece] = totals[piece];
  }
}

void Packer::unpack(std::span<const std::byte* const> staged) const {
  const bool own_is_done = own_ == OwnPiece::alone || own_ == OwnPiece::with_pack;
  if (schedule_.incoming().count() == (own_is_done ? 1 : 0)) return;
  sweep(End::target, unpack_weaves_,
        [&](int piece, PerMode<Index>& strides) -> std::optional<Place> {
          if (piece != schedule_.own_incoming() || own_ == OwnPiece::staged)
            return in_staging(End::target, piece, staged[piece], strides);
          return own_is_done ? std::nullopt : std::optional(in_own_tile(End::source));
        });
}

void Packer::copy_directly(End end, std::span<const StridedBytes> tiles) const {
  sweep(end, !texture_.transposes() && weave_pays(end),
        [&](int piece, PerMode<Index>& /*strides*/) {
          const StridedBytes& tile = tiles[piece];
          return tile.data == nullptr ? std::nullopt : std::optional(in_tile(opposite(end), tile));
        });
}

}  // namespace redist::detail

#include "exec/packer.hpp"

#include <algorithm>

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
      staging_order_(&orders.source),
      packing_{&schedule.outgoing(), &orders.source, {&Spot::source, tiles.source_strides}},
      unpacking_{&schedule.incoming(), &orders.target, {&Spot::target, tiles.target_strides}} {
  // Unpacking does the reordering, unless it has pieces to interleave: then it writes whole lines.
  if (lead(orders.target) >= 0 && contains(format.joined, lead(orders.target)))
    staging_order_ = &orders.target;

  for (const int mode : orders.source) {
    if (contains(schedule.leg().summing, mode))
      terms_.add({source_extents[mode], tiles.source_strides[mode], 0});
  }
  // Even one term is added to the zero, which `and` and `or` need to give 0 or 1.
  sums_ = terms_.order() > 0 || (schedule.leg().summing != 0 && !algebra.is_ordinary());
  if (!sums_) choose_sweep(End::source);
  if (tiles.write.scaling == nullptr) choose_sweep(End::target);
  own_ = choose_own_piece();
}

int Packer::lead(const ModeOrder& order) const {
  const auto* found =
      std::find_if(order.begin(), order.end(), [&](int mode) { return format_.longest[mode] > 1; });
  return found == order.end() ? -1 : *found;
}

bool Packer::streams(int piece) const {
  return tiles_.stream_outbox && (piece != schedule_.own_outgoing() || schedule_.sends_own_piece());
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

Interval Packer::share(int mode, Index size) const {
  const Interval all = slabs_->positions(mode, size);
  if (mode != shared_mode_) return all;
  return {shared_positions_.begin,
          std::max(shared_positions_.begin, std::min(all.end, shared_positions_.end))};
}

template <class Work>
void Packer::on_all_threads(const Work& work) const {
  const int threads = tiles_.threads;
  const int mode = threads > 1 ? slabs_->mode_to_share(threads, orders_.source) : -1;
  const auto finish = [&] {
    if (tiles_.write.stream || tiles_.stream_outbox) finish_streaming();
  };
  if (mode < 0) {
    work(*this);
    return finish();
  }
  const Interval all = slabs_->positions(mode, format_.longest[mode]);
#ifdef _OPENMP
#pragma omp parallel for schedule(static) num_threads(threads)
#endif
  for (int thread = 0; thread < threads; ++thread) {
    Packer part = *this;
    part.shared_mode_ = mode;
    part.shared_positions_ = {all.begin + all.size() * thread / threads,
                              all.begin + all.size() * (thread + 1) / threads};
    work(part);
    finish();
  }
}

/// Dense in the staging order, as if the mode `skipped` had one index.
Packer::Addressing Packer::in_staging(const Pieces& pieces, int piece, int skipped,
                                      PerMode<Index>& strides) const {
  Addressing staging{&Spot::position, strides.data()};
  Index stride = copier_.element_size();
  for (const int mode : *staging_order_) {
    if (mode == skipped) continue;
    const Interval positions = slabs_->positions(mode, pieces.overlap(piece, mode).size());
    strides[mode] = stride;
    staging.origin -= positions.begin * stride;
    stride *= positions.size();
  }
  return staging;
}

/// Calls visit(box, from offset, to offset).
template <class Visit>
void Packer::for_each_box(const Pieces& pieces, int piece, const ModeOrder& order,
                          const Addressing& from, const Addressing& to, const Visit& visit) const {
  Segments segments;
  for_each_box(pieces, piece, order, order.order, segments, [&](const Segments& chosen) {
    Box box;
    const auto [from_offset, to_offset] = make_box(chosen, order, from, to, box);
    visit(box, from_offset, to_offset);
  });
}

std::pair<Index, Index> Packer::make_box(const Segments& segments, const ModeOrder& order,
                                         const Addressing& from, const Addressing& to, Box& box) {
  std::pair offsets{from.origin, to.origin};
  for (const int mode : order) {
    const Segment& segment = *segments[mode];
    offsets.first += segment.first.*from.number * from.strides[mode];
    offsets.second += segment.first.*to.number * to.strides[mode];
    for (const Repeat& repeat : segment.repeats) {
      if (repeat.count == 1) continue;
      box.add({repeat.count, repeat.step.*from.number * from.strides[mode],
               repeat.step.*to.number * to.strides[mode]});
    }
  }
  return offsets;
}

void Packer::pack_piece(int piece, std::byte* slot) const {
  PerMode<Index> strides;
  const Pieces& pieces = schedule_.outgoing();
  for_each_box(pieces, piece, orders_.source, packing_.tile, in_staging(pieces, piece, -1, strides),
               [&](const Box& box, Index from, Index to) {
                 if (!sums_)
                   return copier_.copy(box, tiles_.source + from, slot + to,
                                       {nullptr, streams(piece), tiles_.write.cold_source, false});
                 copier_.sum(box, terms_, terms_.volume() == 0 ? nullptr : tiles_.source + from,
                             slot + to);
               });
}

void Packer::unpack_piece(int piece, const std::byte* staged) const {
  WriteMode mode = tiles_.write;
  mode.cold_source =
      tiles_.stream_outbox && piece != schedule_.own_incoming() && schedule_.terms() == 1;
  PerMode<Index> strides;
  const Pieces& pieces = schedule_.incoming();
  for_each_box(pieces, piece, orders_.target, in_staging(pieces, piece, -1, strides),
               unpacking_.tile, [&](const Box& box, Index from, Index to) {
                 copier_.copy(box, staged + from, tiles_.target + to, mode);
               });
}

void Packer::copy_own_piece() const {
  if (own_ != OwnPiece::alone) return;
  on_all_threads([&](const Packer& part) {
    part.for_each_box(schedule_.outgoing(), schedule_.own_outgoing(), orders_.target, packing_.tile,
                      unpacking_.tile, [&](const Box& box, Index from, Index to) {
                        copier_.copy(box, tiles_.source + from, tiles_.target + to, tiles_.write);
                      });
  });
}

/// Packs or unpacks every piece that is not copied directly.
void Packer::sweep(End end, const Buffers& staged) const {
  const bool packing = end == End::source;
  const Pieces& pieces = *side(end).pieces;
  const int mode = side(end).mode;
  const auto alone = [&](int piece) {
    if (!packing) {
      if (piece != schedule_.own_incoming() || own_ == OwnPiece::staged)
        unpack_piece(piece, staged(piece));
    } else if (schedule_.slot_of(piece) >= 0 &&
               (piece != schedule_.own_outgoing() || own_ == OwnPiece::staged ||
                schedule_.sends_own_piece())) {
      pack_piece(piece, const_cast<std::byte*>(staged(piece)));
    }
  };
  for (int piece = 0; piece < pieces.count(); ++piece) {
    if (side(end).sweep == Sweep::by_piece) {
      alone(piece);
    } else if (piece / pieces.stride(mode) % pieces.cuts(mode) != 0) {
      continue;
    } else if (!(side(end).sweep == Sweep::fan ? fan(end, piece, staged)
                                               : weave(end, piece, staged))) {
      for (int lane = 0; lane < pieces.cuts(mode); ++lane)
        alone(piece + lane * pieces.stride(mode));
    }
  }
}

void Packer::pack(std::span<std::byte* const> slots) const {
  if (schedule_.sends().empty() && own_ != OwnPiece::staged && own_ != OwnPiece::with_pack) return;
  on_all_threads([&](const Packer& part) { part.sweep(End::source, {slots.data(), &schedule_}); });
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
  on_all_threads([&](const Packer& part) { part.sweep(End::target, {staged.data(), nullptr}); });
}

}  // namespace redist::detail

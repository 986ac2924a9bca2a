#include "exec/piece_copier.hpp"

#include <algorithm>
#include <optional>

namespace redist::detail {
namespace {

/// Of a longer row, only a period goes into a motif, so that its table stays in the cache.
constexpr Index kLongestRow = Index{32} << 10;

Index offset_in(const Place& place, const Spot& spot, int mode) {
  return spot.*place.number * place.strides[mode];
}

}  // namespace

/// Calls visit() with each combination of the piece's segments in these modes.
template <class Visit>
void PieceCopier::for_each_choice(int piece, std::span<const std::uint8_t> modes,
                                  const Range& range, Segments& segments,
                                  const Visit& visit) const {
  if (modes.empty()) return visit();
  const int mode = modes.back();
  pieces_.overlap(piece, mode)
      .for_each_segment(mode == range.mode ? range.positions : positions(piece, mode),
                        [&](const Segment& segment) {
                          segments[mode] = &segment;
                          for_each_choice(piece, modes.first(modes.size() - 1), range, segments,
                                          visit);
                        });
}

/// The same, as visit(box, offset in the tile, offset in the lane). The tile's strides are `from`.
template <class Visit>
void PieceCopier::for_each_box(const Lane& lane, std::span<const std::uint8_t> modes,
                               const Range& range, const Visit& visit) const {
  Segments segments;
  for_each_choice(lane.piece, modes, range, segments, [&] {
    Box box;
    Index in_tile = 0;
    Index in_lane = 0;
    for (const int mode : modes) {
      in_tile += offset_in(tile_, segments[mode]->first, mode);
      in_lane += offset_in(lane.place, segments[mode]->first, mode);
      for (const auto& [count, step] : segments[mode]->repeats) {
        if (count > 1)
          box.add({count, offset_in(tile_, step, mode), offset_in(lane.place, step, mode)});
      }
    }
    visit(box, in_tile, in_lane);
  });
}

void PieceCopier::copy_box(const Lane& lane, Box box, Index in_tile, Index in_lane,
                           const Scaling* scaling) const {
  const Place* from = &tile_;
  const Place* to = &lane.place;
  if (end_ == End::target) {
    std::swap(from, to);
    std::swap(in_tile, in_lane);
    for (Axis& axis : box) std::swap(axis.from, axis.to);
  }
  copier_.copy(box, from->data + (from->origin + in_tile), to->data + (to->origin + in_lane),
               {scaling, to->caching.streams, from->caching.is_cold, to->caching.is_cold});
}

void PieceCopier::copy_range(const Lane& lane, const Range& range, const Scaling* scaling) const {
  if (range.mode >= 0 && range.positions.size() == 0) return;
  for_each_box(lane, order_.all(), range, [&](const Box& box, Index in_tile, Index in_lane) {
    copy_box(lane, box, in_tile, in_lane, scaling);
  });
}

void PieceCopier::copy(const Lane& lane, const Scaling* scaling) const {
  copy_range(lane, {}, scaling);
}

void PieceCopier::sum(const Lane& lane, const Box& terms) const {
  for_each_box(lane, order_.all(), {}, [&](const Box& box, Index in_tile, Index in_lane) {
    copier_.sum(box, terms, terms.volume() == 0 ? nullptr : tile_.data + in_tile,
                lane.place.data + (lane.place.origin + in_lane));
  });
}

void PieceCopier::copy_together(std::span<const Lane> lanes, int mode) const {
  Rows rows;
  rows.mode = mode;
  rows.periods = 1;
  Index row_bytes = 0;
  for (int lane = 0; lane < count_of(lanes); ++lane) {
    rows.positions[lane] = positions(lanes[lane].piece, mode);
    row_bytes += rows.positions[lane].size() * copier_.element_size();
  }
  for (const auto* faster = order_.begin(); *faster != mode; ++faster)
    row_bytes *= positions(lanes[0].piece, *faster).size();

  const bool is_woven =
      (row_bytes <= kLongestRow && weave_rows(lanes, rows)) ||
      (row_bytes > kLookahead && find_periods(lanes, rows) && weave_rows(lanes, rows));
  for (int lane = 0; lane < count_of(lanes); ++lane) {
    const Interval all = positions(lanes[lane].piece, mode);
    const Interval first = rows.positions[lane];
    const Index done = is_woven ? rows.periods * first.size() : 0;
    copy_range(lanes[lane], {mode, {all.begin, first.begin}}, nullptr);
    copy_range(lanes[lane], {mode, {first.begin + done, all.end}}, nullptr);
  }
}

/// Narrows the rows to the first of the whole periods in which all lanes take part.
bool PieceCopier::find_periods(std::span<const Lane> lanes, Rows& rows) const {
  const Index period = pieces_.period(rows.mode);
  Interval shared{0, kUnbounded};
  for (int lane = 0; lane < count_of(lanes); ++lane) {
    const Overlap& overlap = pieces_.overlap(lanes[lane].piece, rows.mode);
    shared = {std::max(shared.begin, overlap.at(rows.positions[lane].begin).*tile_.number),
              std::min(shared.end, overlap.at(rows.positions[lane].end - 1).*tile_.number + 1)};
  }
  if (shared.size() / 3 < period) return false;
  // Starting on a multiple of the period gives all slabs one motif.
  shared.begin = ceil_div(shared.begin, period) * period;
  rows.periods = shared.size() / period;
  rows.period_strides[lanes.size()] = period * tile_.strides[rows.mode];
  for (int lane = 0; lane < count_of(lanes); ++lane) {
    const Overlap& overlap = pieces_.overlap(lanes[lane].piece, rows.mode);
    const Interval first{overlap.count_below(tile_.number, shared.begin),
                         overlap.count_below(tile_.number, shared.begin + period)};
    rows.positions[lane] = first;
    rows.period_strides[lane] = offset_in(
        lanes[lane].place, overlap.at(first.end).plus(overlap.at(first.begin), -1), rows.mode);
  }
  return true;
}

/// The motif covers the modes up to that of the rows, and the slower ones repeat it. False, with
/// nothing done, if it is too long.
bool PieceCopier::weave_rows(std::span<const Lane> lanes, const Rows& rows) const {
  const int tile = count_of(lanes);
  const std::span<const std::uint8_t> modes = order_.all();
  const auto inner =
      modes.first(std::find(modes.begin(), modes.end(), rows.mode) - modes.begin() + 1);
  const auto outer = modes.subspan(inner.size());
  const auto place_of = [&](int memory) -> const Place& {
    return memory == tile ? tile_ : lanes[memory].place;
  };

  // Offsets count from each memory's first strand, so that equal motifs look alike.
  Motif motif(end_ == End::source, tile);
  PerMemory<std::optional<Index>> firsts;
  for (int lane = 0; lane < tile && motif.fits(); ++lane) {
    for_each_box(lanes[lane], inner, {rows.mode, rows.positions[lane]},
                 [&](const Box& box, Index in_tile, Index in_lane) {
                   firsts[tile] = firsts[tile].value_or(in_tile);
                   firsts[lane] = firsts[lane].value_or(in_lane);
                   motif.add(lane, box, copier_.element_size(), in_tile - *firsts[tile],
                             in_lane - *firsts[lane]);
                 });
  }
  if (!motif.fits()) return false;

  Segments segments;
  for_each_choice(lanes[0].piece, outer, {}, segments, [&] {
    Loops loops(tile);
    loops.add(rows.periods, [&](int memory) { return rows.period_strides[memory]; });
    for (const int mode : outer) {
      for (const Repeat& repeat : segments[mode]->repeats)
        loops.add(repeat.count,
                  [&](int memory) { return offset_in(place_of(memory), repeat.step, mode); });
    }
    PerMemory<std::byte*> starts;
    PerMemory<Caching> caching;
    for (int memory = 0; memory <= tile; ++memory) {
      const Place& place = place_of(memory);
      Index offset = place.origin + *firsts[memory];
      for (const int mode : outer) offset += offset_in(place, segments[mode]->first, mode);
      starts[memory] = place.data + offset;
      caching[memory] = place.caching;
    }
    weave(copier_, motif, loops, starts, caching);
  });
  return true;
}

}  // namespace redist::detail

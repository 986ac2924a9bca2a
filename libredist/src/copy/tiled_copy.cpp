#include "copy/tiled_copy.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <tuple>

namespace redist::detail {
namespace {

constexpr Index kTileBytes = 32768;
constexpr Index kMaxUnits = 4096;
constexpr Index kSourceRun = 256;
constexpr Index kTargetRun = 4096;
/// A streamed transpose may take larger tiles, to get runs of this length.
constexpr Index kStreamedRun = 2048;
constexpr Index kBufferBytes = 2 * kTileBytes;
/// Runs a multiple of this apart fall into few cache sets, which hold two tiles of this many.
constexpr Index kCollidingStride = 2048;
constexpr Index kCollidingRuns = 128;
constexpr Index kMaxLines = 1536;

using Counts = std::array<Index, 64>;
using Order = std::array<int, 64>;

/// The byte offsets of cache lines that cover a tile on one side, whatever its alignment.
class Lines {
 public:
  Lines() {}  // NOLINT: the array is filled as needed.

  /// `tile` has the side's strides in `from`. Runs that will be streamed need only their ends.
  void cover(Box tile, Index unit, bool streams) {
    tile.sort_by(&Axis::from);
    Index bytes = unit;
    Index first = 0;
    // Gaps shorter than a line are fetched too.
    while (tile.order() > 0 && std::abs(tile[0].from) < bytes + (streams ? 1 : kLine)) {
      const Axis axis = tile.take(0);
      first += std::min<Index>(axis.from, 0) * (axis.count - 1);
      bytes += std::abs(axis.from) * (axis.count - 1);
    }
    const Index step = streams ? bytes : kLine;
    tile.for_each([&](Index offset, Index) {
      for (Index at = 0; at < bytes - 1 && count_ < kMaxLines; at += step)
        offsets_[count_++] = first + offset + at;
      if (count_ < kMaxLines) offsets_[count_++] = first + offset + bytes - 1;
    });
  }

  Ahead of_tile_at(const std::byte* tile) const {
    return {tile, offsets_.data(), offsets_.data() + count_};
  }

 private:
  Index count_ = 0;
  std::array<Index, kMaxLines> offsets_;
};

class TiledCopy {
 public:
  TiledCopy(const Copier& copier, Index unit, const Box& box, WriteMode mode)
      : copier_(copier), unit_(unit), box_(box), mode_(mode) {
    std::iota(by_target_.begin(), by_target_.begin() + box.order(), 0);
    by_source_ = by_target_;
    std::sort(by_source_.begin(), by_source_.begin() + box.order(),
              [&](int a, int b) { return std::abs(box[a].from) < std::abs(box[b].from); });
    shape_tiles(mode.stream && transposes(unit, box) && target_run() >= kShortestStream);
    if (!prepare(full_)) {
      shape_tiles(false);
      prepare(full_);
    }
    mode_.stream = mode.stream && run_bytes_ >= kShortestStream;
    if (!transposes(unit, box) && !(mode_.stream && run_bytes_ > unit)) {
      buffered_ = false;
      prepare(full_);
    }
    Box source;
    Box target;
    for (int axis = 0; axis < box.order(); ++axis) {
      source.add({full_[axis], box[axis].from, 0});
      target.add({full_[axis], box[axis].to, 0});
    }
    if (mode.cold_source) source_lines_.cover(source, unit, false);
    if (mode.cold_target) target_lines_.cover(target, unit, mode_.stream);
  }

  void run(const std::byte* from, std::byte* to) {
    Counts start;
    std::fill_n(start.begin(), box_.order(), 0);
    source_lines_.of_tile_at(from).finish();
    target_lines_.of_tile_at(to).finish();
    for (bool more = true; more;) {
      Counts counts;
      for (int axis = 0; axis < box_.order(); ++axis)
        counts[axis] = std::min(full_[axis], box_[axis].count - start[axis]);
      if (!std::equal(counts.begin(), counts.begin() + box_.order(), prepared_.begin()))
        prepare(counts);
      const std::byte* source = from;
      std::byte* target = to;
      more = advance(start, from, to);
      move_tile(source, target, more ? source_lines_.of_tile_at(from) : Ahead{},
                more ? target_lines_.of_tile_at(to) : Ahead{});
    }
  }

 private:
  void move_tile(const std::byte* from, std::byte* to, Ahead source_lines, Ahead target_lines) {
    if (!buffered_) {
      // One list is paced by the copy, and the other only by the hardware.
      if (target_lines.size() < source_lines.size()) std::swap(source_lines, target_lines);
      source_lines.finish();
      return copier_.write_rows(unit_, runs_, from, to, mode_, target_lines);
    }
    Ahead late = target_lines;
    if (mode_.stream) {
      // Streamed writes need few lines, so half of the next tile's reads overlap them.
      late = source_lines;
      source_lines = late.take(late.size() / 2);
    }
    copier_.moves().gather(gather_, from, buffer_.data(), source_lines);
    source_lines.finish();
    if (mode_.stream) target_lines.finish();
    copier_.write_rows(run_bytes_, runs_, buffer_.data(), to, mode_, late);
  }

  /// The box's contiguous bytes in the target.
  Index target_run() const {
    Index bytes = unit_;
    for (int axis = 0; axis < box_.order() && box_[axis].to == bytes; ++axis)
      bytes *= box_[axis].count;
    return bytes;
  }

  /// The first axis in `order` that is still cut, or -1; and the units that a tile has up to there.
  std::pair<int, Index> frontier(const Order& order) const {
    Index units = 1;
    for (int next = 0; next < box_.order(); ++next) {
      units *= full_[order[next]];
      if (full_[order[next]] < box_[order[next]].count) return {order[next], units};
    }
    return {-1, units};
  }

  /// A few lines along the source, and the rest along the target, where partial lines cost most.
  void shape_tiles(bool for_streaming) {
    std::fill_n(full_.begin(), box_.order(), 1);
    Index units = 1;
    const auto grow = [&](const Order& order, Index wanted, Index capacity) {
      for (auto [axis, run] = frontier(order); axis >= 0 && run < wanted && units < capacity;
           std::tie(axis, run) = frontier(order)) {
        const Index others = units / full_[axis];
        const Index most = std::min(capacity / others, box_[axis].count);
        Index count = std::min(most, ceil_div(wanted, run / full_[axis]));
        if (most == box_[axis].count && 2 * count > most) count = most;
        // As even as can be, since the last tile repeats part of the one before it.
        count = ceil_div(box_[axis].count,
                         std::max(box_[axis].count / count, ceil_div(box_[axis].count, most)));
        if (count <= full_[axis]) return;
        full_[axis] = count;
        units = others * count;
        if (count < box_[axis].count) return;
      }
    };
    const Index capacity = std::min(kMaxUnits, kTileBytes / unit_);
    grow(by_source_, ceil_div(kSourceRun, unit_), capacity);
    if (for_streaming) {
      const Index run = std::min(kStreamedRun, target_run()) / unit_;
      const bool collides = box_[0].from % kCollidingStride == 0;
      grow(by_target_, collides ? std::min(run, kCollidingRuns) : run, kBufferBytes / unit_);
    }
    grow(by_target_, kTargetRun / unit_, capacity);
    grow(by_source_, capacity, capacity);
  }

  /// Tiles follow each other along the source, so that its partial lines are used while at hand.
  bool advance(Counts& start, const std::byte*& from, std::byte*& to) const {
    for (int next = 0; next < box_.order(); ++next) {
      const int axis = by_source_[next];
      const Index beyond = box_[axis].count - start[axis] - full_[axis];
      // Moving an element twice does no harm, so a last tile is shifted back to be whole.
      const Index forward = mode_.scaling == nullptr ? std::min(full_[axis], beyond) : full_[axis];
      const Index step = beyond > 0 ? forward : -start[axis];
      start[axis] += step;
      from += step * box_[axis].from;
      to += step * box_[axis].to;
      if (beyond > 0) return true;
    }
    return false;
  }

  /// Takes the axes that continue `chain` contiguously on one side, up to `enough` bytes.
  void lengthen(Box& chain, Index Axis::*side, Index enough, Box& rest) const {
    for (Index bytes = chain.volume() * unit_; bytes < enough; bytes = chain.volume() * unit_) {
      const int axis = rest.axis_with(side, bytes);
      if (axis == rest.order()) return;
      chain.add(rest.take(axis));
    }
  }

  Offsets tabulate(const Box& loops, Index*& free) const {
    const Offsets offsets{loops.volume(), free, free + loops.volume()};
    Index* next = free;
    loops.for_each([&](Index from, Index to) {
      next[offsets.count] = to;
      *next++ = from;
    });
    free += 2 * offsets.count;
    return offsets;
  }

  /// The tables and loops for tiles of this shape. False if the tables have no room, which takes
  /// more than kMaxUnits.
  bool prepare(const Counts& counts) {
    std::copy_n(counts.begin(), box_.order(), prepared_.begin());
    runs_.truncate(0);
    if (!buffered_) {
      for (int axis = 0; axis < box_.order(); ++axis)
        runs_.add({counts[axis], box_[axis].from, box_[axis].to});
      return true;
    }
    Box rest;
    Index stride = unit_;
    for (int axis = 0; axis < box_.order(); ++axis) {
      rest.add({counts[axis], box_[axis].from, stride});
      runs_.add({counts[axis], stride, box_[axis].to});
      stride *= counts[axis];
    }
    runs_.merge();
    run_bytes_ = runs_.order() > 0 && runs_[0].to == unit_ ? unit_ * runs_.take(0).count : unit_;

    rest.merge();
    Box columns;
    Box rows;
    lengthen(columns, &Axis::to, unit_ + 1, rest);
    lengthen(rows, &Axis::from, unit_ + 1, rest);
    lengthen(columns, &Axis::to, kLine / 2, rest);
    lengthen(rows, &Axis::from, kLine / 2, rest);
    lengthen(columns, &Axis::to, 4 * kLine, rest);
    lengthen(rows, &Axis::from, 4 * kLine, rest);
    const bool has_rows = rows.order() > 0;
    if (!has_rows) rows.add(rest.take(0));
    if (2 * (columns.volume() + rows.volume() + rest.volume()) > std::ssize(tables_)) return false;
    Index* free = tables_.data();
    gather_ = {unit_, has_rows, tabulate(columns, free), tabulate(rows, free),
               tabulate(rest, free)};
    return true;
  }

  const Copier& copier_;
  Index unit_;
  const Box& box_;
  WriteMode mode_;
  Order by_source_;
  Order by_target_;
  /// The counts of a whole tile, and of the one that the tables are for.
  Counts full_;
  Counts prepared_;
  /// The buffer serves to transpose, or to join short runs into ones that can be streamed.
  bool buffered_ = true;
  Gather gather_;
  /// From the buffer to the target.
  Box runs_;
  Index run_bytes_ = 0;
  Lines source_lines_;
  Lines target_lines_;

  std::array<Index, 2 * (kMaxUnits + 2)> tables_;
  alignas(kLine) std::array<std::byte, kBufferBytes> buffer_;
};

}  // namespace

void copy_in_tiles(const Copier& copier, Index unit, const Box& box, const std::byte* from,
                   std::byte* to, WriteMode mode) {
  TiledCopy(copier, unit, box, mode).run(from, to);
}

}  // namespace redist::detail

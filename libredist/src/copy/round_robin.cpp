#include "copy/round_robin.hpp"

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "support/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "copy/round_robin.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/highway.h>

#include "copy/movers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

/// With fewer lanes, or fewer rounds in a row, a table is quicker.
constexpr Index kFewestLanes = 6;
constexpr Index kFewestRounds = 32;
/// Of each lane, between two rounds of prefetches.
constexpr Index kStretchBytes = 4 * kLine;

/// A row of the tile as a matrix: its elements go in rounds, with a column for each lane.
struct Matrix {
  Index unit = 0;
  int columns = 0;
  /// By column: its lane or -1, and its elements, which differ by one at most.
  PerMemory<int> lanes;
  PerMemory<Index> lengths;
  /// The loops that are not part of the row.
  std::span<const Loops::Loop> loops;
};

std::optional<Matrix> as_matrix(const Motif& motif, const Loops& loops) {
  Matrix matrix;
  matrix.lanes.fill(-1);
  matrix.loops = loops.all();
  const Loops::Loop* rounds = nullptr;
  bool fits = motif.lanes() >= kFewestLanes - 1;
  motif.for_each_strand([&](int lane, const Box& box, Index unit, Index in_tile, Index in_lane) {
    // A motif of one round has its others in the first loop.
    if (matrix.unit == 0 && box.order() == 0 && !matrix.loops.empty()) rounds = matrix.loops.data();
    fits = fits && box.order() == (rounds != nullptr ? 0 : 1);
    if (!fits) return;
    const Axis axis = rounds != nullptr ? Axis{rounds->count, rounds->strides[motif.lanes()],
                                               rounds->strides[lane]}
                                        : box[0];
    if (matrix.unit == 0) {
      matrix.unit = unit;
      matrix.columns = static_cast<int>(std::clamp<Index>(axis.from / unit, 0, kMaxLanes));
    }
    const Index column = in_tile / unit;
    fits = unit == matrix.unit && axis.from == matrix.columns * unit && axis.to == unit &&
           in_lane == 0 && in_tile % unit == 0 && column >= 0 && column < matrix.columns &&
           matrix.lanes[column] < 0;
    if (!fits) return;
    matrix.lanes[column] = lane;
    matrix.lengths[column] = axis.count;
  });
  if (!fits || matrix.columns < kFewestLanes || 8 % matrix.unit != 0 ||
      matrix.columns * matrix.unit < 16 || matrix.lanes[0] < 0)
    return std::nullopt;
  // Columns without a lane may be read, but not written. The longer columns must come first.
  Index length = matrix.lengths[0];
  for (int column = 1; column < matrix.columns; ++column) {
    if (matrix.lanes[column] < 0 && !motif.deals()) return std::nullopt;
    if (matrix.lanes[column] < 0) matrix.lengths[column] = matrix.lengths[0] - 1;
    if (matrix.lanes[column] >= 0 &&
        std::exchange(length, matrix.lengths[column]) < matrix.lengths[column])
      return std::nullopt;
  }
  if (length < std::max(kFewestRounds, matrix.lengths[0] - 1)) return std::nullopt;
  if (rounds != nullptr) matrix.loops = matrix.loops.subspan(1);
  return matrix;
}

class RoundRobin {
 public:
  RoundRobin(const Matrix& matrix, const Motif& motif, const PerMemory<Caching>& caching)
      : matrix_(matrix),
        deals_(motif.deals()),
        tile_(motif.lanes()),
        caching_(caching),
        whole_rounds_(
            *std::min_element(matrix.lengths.begin(), matrix.lengths.begin() + matrix.columns)) {
    for (int step = 0; step < std::max<Index>(kStretchBytes / matrix.unit, matrix.columns);
         ++step) {
      elements_[step] = step * matrix.unit;
      rounds_[step] = step * matrix.columns * matrix.unit;
    }
    for (int column = 0; column < (deals_ ? matrix.columns : 1); ++column)
      writers_[column].attach(&buffers_[column * kRoom]);
  }

  /// `next` is the row after it.
  void move_row(const PerMemory<std::byte*>& row, const PerMemory<std::byte*>& next) {
    for (Index round = 0, count = 0; round < whole_rounds_; round += count) {
      // The last two stretches are even, so that neither is too short for the vectors.
      const Index left = whole_rounds_ - round;
      const Index most = kStretchBytes / matrix_.unit;
      count = left <= most ? left : std::min(most, left / 2);
      fetch_ahead(row, next, round, count);
      move_rounds(row, round, count);
    }
    for (int column = 0; column < matrix_.columns; ++column) {
      if (matrix_.lanes[column] < 0 || matrix_.lengths[column] == whole_rounds_) continue;
      std::byte* in_lane = row[matrix_.lanes[column]] + whole_rounds_ * matrix_.unit;
      std::byte* in_tile = row[tile_] + (whole_rounds_ * matrix_.columns + column) * matrix_.unit;
      std::memcpy(output(column, deals_ ? in_lane : in_tile, matrix_.unit),
                  deals_ ? in_tile : in_lane, matrix_.unit);
    }
  }

  void flush() {
    for (int column = 0; column < (deals_ ? matrix_.columns : 1); ++column)
      writers_[column].flush();
  }

 private:
  static constexpr Index kRoom = kStretchBytes + 2 * kLine;

  HWY_INLINE std::byte* output(int column, std::byte* to, Index bytes) {
    const bool streams = caching_[deals_ ? matrix_.lanes[column] : tile_].streams;
    return streams ? writers_[deals_ ? column : 0].reserve(to, bytes) : to;
  }

  /// Two stretches ahead, in all that is cold and not streamed.
  void fetch_ahead(const PerMemory<std::byte*>& row, const PerMemory<std::byte*>& next, Index round,
                   Index count) const {
    round += std::min(2 * kStretchBytes / matrix_.unit, whole_rounds_);
    const bool is_next = round >= whole_rounds_;
    if (is_next) round -= whole_rounds_;
    for (int memory = 0; memory <= tile_; ++memory) {
      const bool is_output = deals_ != (memory == tile_);
      if (!caching_[memory].is_cold || (is_output && caching_[memory].streams)) continue;
      const Index step = matrix_.unit * (memory == tile_ ? matrix_.columns : 1);
      for (Index at = round * step; at < (round + count) * step; at += kLine)
        prefetch((is_next ? next : row)[memory], at);
    }
  }

  void move_rounds(const PerMemory<std::byte*>& row, Index round, Index count) {
    const Index bytes = count * matrix_.unit;
    std::byte* tile = row[tile_] + round * matrix_.columns * matrix_.unit;
    // The kernel takes the lanes as offsets from one base.
    std::byte* const base = buffers_.data();
    PerMemory<Index> in_lanes;
    for (int column = 0; column < matrix_.columns; ++column) {
      const int lane = matrix_.lanes[column];
      std::byte* place = lane < 0 ? &buffers_[column * kRoom] : row[lane] + round * matrix_.unit;
      if (deals_ && lane >= 0) place = output(column, place, bytes);
      in_lanes[column] = static_cast<Index>(reinterpret_cast<std::uintptr_t>(place) -
                                            reinterpret_cast<std::uintptr_t>(base));
    }
    const int columns = matrix_.columns;
    if (deals_) {
      transpose({count, rounds_.data(), elements_.data()},
                {columns, elements_.data(), in_lanes.data()}, tile, base);
    } else {
      transpose({columns, in_lanes.data(), elements_.data()},
                {count, elements_.data(), rounds_.data()}, base, output(0, tile, bytes * columns));
    }
  }

  void transpose(const Offsets& columns, const Offsets& rows, const std::byte* from,
                 std::byte* to) const {
    static constexpr Index kOrigin = 0;
    Ahead nothing;
    move_kernels().gather({matrix_.unit, true, columns, rows, {1, &kOrigin, &kOrigin}}, from, to,
                          nothing);
  }

  const Matrix& matrix_;
  bool deals_;
  int tile_;
  const PerMemory<Caching>& caching_;
  Index whole_rounds_;
  /// The offsets of elements in a lane or a round, and of rounds in the tile.
  std::array<Index, kStretchBytes> elements_;
  std::array<Index, kStretchBytes> rounds_;
  std::array<LineWriter, kMaxLanes> writers_;
  alignas(kLine) std::array<std::byte, kMaxLanes * kRoom> buffers_;
};

}  // namespace

bool try_round_robin(const Motif& motif, const Loops& loops, const PerMemory<std::byte*>& starts,
                     const PerMemory<Caching>& caching) {
  const std::optional<Matrix> matrix = as_matrix(motif, loops);
  if (!matrix) return false;
  RoundRobin mover(*matrix, motif, caching);
  Odometer rows(matrix->loops, motif.lanes() + 1);
  PerMemory<std::byte*> next = starts;
  for (bool more = true; more;) {
    const PerMemory<std::byte*> row = next;
    more = rows.advance(next.data());
    mover.move_row(row, next);
  }
  mover.flush();
  return true;
}

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(try_round_robin);

bool weave_round_robin(const Motif& motif, const Loops& loops, const PerMemory<std::byte*>& starts,
                       const PerMemory<Caching>& caching) {
  return HWY_DYNAMIC_DISPATCH(try_round_robin)(motif, loops, starts, caching);
}

}  // namespace redist::detail
#endif

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "copy/kernels.hpp"
#include "copy/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "copy/move_kernels.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include "copy/shuffle-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

constexpr Index kLine = 64;
/// Shorter rows have too many partial cache lines to gain from streaming.
constexpr Index kShortestStream = 256;

/// Copies between Chunk and 2 * Chunk bytes as two moves that may overlap.
template <Index Chunk>
struct TwoMoves {
  Index bytes;

  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    std::memcpy(to, from, Chunk);
    std::memcpy(to + bytes - Chunk, from + bytes - Chunk, Chunk);
  }
};

template <Index Bytes>
struct OneMove {
  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    std::memcpy(to, from, Bytes);
  }
};

/// For a cache line or more.
struct ManyMoves {
  Index bytes;

  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    for (Index at = 0; at < bytes - kLine; at += kLine) line(from + at, to + at);
    line(from + bytes - kLine, to + bytes - kLine);
  }

  template <bool Stream = false>
  static HWY_INLINE void line(const std::byte* from, std::byte* to) {
#if HWY_TARGET == HWY_SCALAR
    std::memcpy(to, from, kLine);
#else
    for (Index at = 0; at < kLine; at += kLanes<std::uint8_t>) {
      store<Stream>(load<std::uint8_t>(from + at), to + at);
    }
#endif
  }
};

/// Calls use(move), with the quickest way to move `bytes` bytes.
template <class Use>
HWY_INLINE void with_mover(Index bytes, const Use& use) {
  if (bytes > kLine) return use(ManyMoves{bytes});
  if (bytes > 32) return use(TwoMoves<32>{bytes});
  if (bytes > 16) return use(TwoMoves<16>{bytes});
  if (bytes == 16) return use(OneMove<16>{});
  if (bytes > 8) return use(TwoMoves<8>{bytes});
  if (bytes == 8) return use(OneMove<8>{});
  if (bytes > 4) return use(TwoMoves<4>{bytes});
  if (bytes == 4) return use(OneMove<4>{});
  if (bytes > 1) return use(TwoMoves<2>{bytes});
  use(OneMove<1>{});
}

Index bytes_to_next_line(const std::byte* address) {
  return static_cast<Index>(-reinterpret_cast<std::uintptr_t>(address) % kLine);
}

/// Streams the whole cache lines of a row, and stores its ends as usual.
struct StreamedRow {
  Index bytes;

  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    Index at = bytes_to_next_line(to);
    if (at > 0) std::memcpy(to, from, at);
    for (; at + kLine <= bytes; at += kLine) ManyMoves::line<true>(from + at, to + at);
    if (at < bytes) std::memcpy(to + at, from + at, bytes - at);
  }
};

void rows(Index bytes, Axis inner, Axis outer, const std::byte* from, std::byte* to, bool stream) {
  const auto sweep = [=](const auto move) HWY_ATTR {
    for (Index j = 0; j < outer.count; ++j) {
      const std::byte* source = from + j * outer.from;
      std::byte* target = to + j * outer.to;
#pragma GCC unroll 4
      for (Index i = 0; i < inner.count; ++i) move(source + i * inner.from, target + i * inner.to);
    }
  };
  if (stream && bytes >= kShortestStream) return sweep(StreamedRow{bytes});
  with_mover(bytes, sweep);
}

/// Does the whole square blocks at the start of a gather, and returns their edge.
template <class T>
Index transpose_blocks([[maybe_unused]] const Gather tile, [[maybe_unused]] const std::byte* from,
                       [[maybe_unused]] std::byte* to) {
#if HWY_TARGET == HWY_SCALAR
  return kUnbounded;
#else
  constexpr int kEdge = kLanes<T>;
  for (Index column = 0; column + kEdge <= tile.columns; column += kEdge) {
    for (Index row = 0; row + kEdge <= tile.rows; row += kEdge) {
      Vectors<T, kEdge> block;
#pragma GCC unroll 32
      for (int i = 0; i < kEdge; ++i) {
        block.v[i] = load<T>(from + tile.from_offsets[column + i] + row * Index{sizeof(T)});
      }
      block.template transpose<kEdge>();
#pragma GCC unroll 32
      for (int i = 0; i < kEdge; ++i) {
        store(block.v[i], to + tile.to_offsets[row + i] + column * Index{sizeof(T)});
      }
    }
  }
  return kEdge;
#endif
}

void gather(const Gather& tile, const std::byte* from, std::byte* to) {
  Index edge = kUnbounded;
  if (tile.unit == 8) edge = transpose_blocks<std::uint64_t>(tile, from, to);
  if (tile.unit == 4) edge = transpose_blocks<std::uint32_t>(tile, from, to);
  if (tile.unit == 2) edge = transpose_blocks<std::uint16_t>(tile, from, to);
  with_mover(tile.unit, [tile, edge, from, to](const auto move) HWY_ATTR {
    const Index rows_done = tile.rows / edge * edge;
    const Index columns_done = tile.columns / edge * edge;
    for (Index row = 0; row < tile.rows; ++row) {
      const std::byte* source = from + row * tile.unit;
      std::byte* target = to + tile.to_offsets[row];
#pragma GCC unroll 4
      for (Index column = row < rows_done ? columns_done : 0; column < tile.columns; ++column) {
        move(source + tile.from_offsets[column], target + column * tile.unit);
      }
    }
  });
}

enum class Direction { from_lanes, to_lanes };

/// The elements [begin, end) of one row, one at a time.
template <Index Unit, Direction Way>
HWY_INLINE void fan_elements(std::byte* const* lane, Index lanes, std::byte* row, Index begin,
                             Index end) {
  Index which = begin % lanes;
  Index offset = begin / lanes * Unit;
  for (Index element = begin; element < end; ++element) {
    if constexpr (Way == Direction::from_lanes) {
      std::memcpy(row + element * Unit, lane[which] + offset, Unit);
    } else {
      std::memcpy(lane[which] + offset, row + element * Unit, Unit);
    }
    if (++which == lanes) {
      which = 0;
      offset += Unit;
    }
  }
}

/// Whole groups of vectors from element `begin` on. Returns the first element not done.
template <class T, int Lanes, Direction Way, bool Stream>
HWY_INLINE Index fan_vectors([[maybe_unused]] std::byte* const* lanes,
                             [[maybe_unused]] std::byte* row, Index begin,
                             [[maybe_unused]] Index end) {
#if HWY_TARGET != HWY_SCALAR
  constexpr int kEach = Lanes % 2 == 0 ? 1 : 2;
  constexpr int kCount = Lanes * kEach;
  constexpr Index kUnit = sizeof(T);
  constexpr Index kBytes = kLanes<T> * kUnit;
  std::array<std::byte*, Lanes> lane;
  for (int j = 0; j < Lanes; ++j)
    lane[j] = lanes[(begin + j) % Lanes] + (begin + j) / Lanes * kUnit;
  for (Index at = 0; begin + kCount * kLanes<T> <= end;
       begin += kCount * kLanes<T>, at += kEach * kBytes) {
    Vectors<T, kCount> group;
#pragma GCC unroll 32
    for (int i = 0; i < kCount; ++i) {
      group.v[i] = load<T>(Way == Direction::to_lanes ? row + begin * kUnit + i * kBytes
                                                      : lane[i / kEach] + at + i % kEach * kBytes);
    }
    group.template transpose<Way == Direction::from_lanes ? Lanes : kEach * kLanes<T>>();
#pragma GCC unroll 32
    for (int i = 0; i < kCount; ++i) {
      store<Stream>(group.v[i], Way == Direction::from_lanes
                                    ? row + begin * kUnit + i * kBytes
                                    : lane[i / kEach] + at + i % kEach * kBytes);
    }
  }
#endif
  return begin;
}

struct Wide {
  std::array<std::uint64_t, 2> halves;
};

/// `Lanes` is 0 where there is no vector kernel for that many.
template <class T, int Lanes, Direction Way>
void fan_rows(const Fan& fan, std::byte* first_row, bool stream) {
  constexpr Index kUnit = sizeof(T);
  const int lanes = Lanes > 0 ? Lanes : fan.lanes;
  const Index length = fan.length;
  std::array<std::byte*, (Lanes > 0 ? Lanes : kMaxLanes)> lane;
  for (Index index = 0; index < fan.rows; ++index) {
    for (int j = 0; j < lanes; ++j) lane[j] = fan.lane[j] + index * fan.lane_stride[j];
    std::byte* row = first_row + index * fan.row_stride;
    Index done = 0;
    if constexpr (Lanes > 0) {
      if constexpr (Way == Direction::from_lanes) {
        if (stream && length * kUnit >= 8 * kShortestStream &&
            bytes_to_next_line(row) % kUnit == 0) {
          done = bytes_to_next_line(row) / kUnit;
          fan_elements<kUnit, Way>(lane.data(), lanes, row, 0, done);
          done = fan_vectors<T, Lanes, Way, true>(lane.data(), row, done, length);
        }
      }
      done = fan_vectors<T, Lanes, Way, false>(lane.data(), row, done, length);
    }
    fan_elements<kUnit, Way>(lane.data(), lanes, row, done, length);
  }
}

template <class T, Direction Way>
void fan_by_lanes(const Fan& fan, std::byte* row, bool stream) {
  if (fan.lanes == 2) return fan_rows<T, 2, Way>(fan, row, stream);
  if (fan.lanes == 3) return fan_rows<T, 3, Way>(fan, row, stream);
  if (fan.lanes == 4) return fan_rows<T, 4, Way>(fan, row, stream);
  if (fan.lanes == 6) return fan_rows<T, 6, Way>(fan, row, stream);
  if (fan.lanes == 8) return fan_rows<T, 8, Way>(fan, row, stream);
  if (fan.lanes == 16) return fan_rows<T, 16, Way>(fan, row, stream);
  fan_rows<T, 0, Way>(fan, row, stream);
}

template <Direction Way>
void fan_by_unit(const Fan& fan, std::byte* row, bool stream) {
  if (fan.unit == 1) return fan_by_lanes<std::uint8_t, Way>(fan, row, stream);
  if (fan.unit == 2) return fan_by_lanes<std::uint16_t, Way>(fan, row, stream);
  if (fan.unit == 4) return fan_by_lanes<std::uint32_t, Way>(fan, row, stream);
  if (fan.unit == 8) return fan_by_lanes<std::uint64_t, Way>(fan, row, stream);
  fan_rows<Wide, 0, Way>(fan, row, stream);
}

void interleave(const Fan& fan, std::byte* to, bool stream) {
  fan_by_unit<Direction::from_lanes>(fan, to, stream);
}

void deinterleave(const Fan& fan, const std::byte* from) {
  fan_by_unit<Direction::to_lanes>(fan, const_cast<std::byte*>(from), false);
}

}  // namespace

const MoveKernels* move_kernel_table() {
  static constexpr MoveKernels kTable{rows, gather, interleave, deinterleave};
  return &kTable;
}

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(move_kernel_table);

const MoveKernels& move_kernels() { return *HWY_DYNAMIC_DISPATCH(move_kernel_table)(); }

void finish_streaming() { hwy::FlushStream(); }

}  // namespace redist::detail
#endif

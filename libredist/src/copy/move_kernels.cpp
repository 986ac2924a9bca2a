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

#include "copy/movers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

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
    // Columns are too many for the hardware to follow.
    for (int i = 0; i < kEdge; ++i) prefetch(from, tile.from_offsets[column + i] + 2 * kLine);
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

}  // namespace

const MoveKernels* move_kernel_table() {
  static constexpr MoveKernels kTable{rows, gather};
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

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "copy/kernels.hpp"
#include "support/targets.hpp"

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

/// Bytes moved between two rounds of prefetches.
constexpr Index kStretch = 8 * kLine;

/// The row that lies kLookahead bytes ahead of a copy. The fetches are in it until the copy is
/// `turn` bytes into its own row, and then in the next.
struct LeadingRow {
  Index bytes;
  Axis inner;
  Axis outer;
  Index turn = bytes - kLookahead % bytes;
  Index i = kLookahead / bytes % inner.count;
  Index j = kLookahead / bytes / inner.count;

  HWY_INLINE Index offset(Index Axis::*side) const { return j * outer.*side + i * inner.*side; }

  HWY_INLINE void advance() {
    if (++i < inner.count) return;
    i = 0;
    ++j;
  }

  /// In the target, only partial lines are read.
  HWY_INLINE void fetch_ends(const std::byte* from, std::byte* to) const {
    if (j >= outer.count) return;
    prefetch(from, offset(&Axis::from));
    prefetch(from, offset(&Axis::from) + bytes - 1);
    const Index first = offset(&Axis::to);
    if (bytes_to_next_line(to + first) != 0) prefetch(to, first);
    if (bytes_to_next_line(to + first + bytes) != 0) prefetch(to, first + bytes - 1);
  }
};

/// Long rows, a stretch at a time. What comes kLookahead bytes later is fetched meanwhile, unless
/// the caller has its own list.
template <bool Stream>
void long_rows(Index bytes, Axis inner, Axis outer, const std::byte* from, std::byte* to,
               Ahead& lines) {
  Ahead ahead = lines;
  const Index each =
      ceil_div(ahead.size(), inner.count * outer.count * ceil_div(bytes - 2 * kLine, kStretch));
  const bool leads = ahead.base == nullptr;
  LeadingRow lead{bytes, inner, outer};
  const Index turn = lead.turn;
  for (Index j = 0; j < outer.count; ++j) {
    for (Index i = 0; i < inner.count; ++i) {
      const std::byte* source = from + j * outer.from + i * inner.from;
      std::byte* target = to + j * outer.to + i * inner.to;
      const Index early_source = lead.offset(&Axis::from) + bytes - turn;
      const Index early_target = lead.offset(&Axis::to) + bytes - turn;
      lead.advance();
      const Index late_source = lead.offset(&Axis::from) - turn;
      const Index late_target = lead.offset(&Axis::to) - turn;
      if (leads) lead.fetch_ends(from, to);
      Index at = bytes_to_next_line(target);
      if (at > 0) std::memcpy(target, source, at);
      for (Index stop = at; stop + kLine <= bytes;) {
        stop = std::min(at + kStretch, bytes - kLine + 1);
        ahead.fetch(each);
        for (; at < stop; at += kLine) {
          if (leads) prefetch(from, at + (at < turn ? early_source : late_source));
          if (leads && !Stream) prefetch(to, at + (at < turn ? early_target : late_target));
          ManyMoves::line<Stream>(source + at, target + at);
        }
        stop = at;
      }
      if (at < bytes) std::memcpy(target + at, source + at, bytes - at);
    }
  }
  lines = ahead;
}

void rows(Index bytes, Axis inner, Axis outer, const std::byte* from, std::byte* to, bool stream,
          Ahead& lines) {
  if (bytes >= kStretch)
    return (stream ? long_rows<true> : long_rows<false>)(bytes, inner, outer, from, to, lines);
  with_mover(bytes, [=, &lines](const auto move) HWY_ATTR {
    Ahead ahead = lines;
    const Index stretch = ahead.size() == 0 ? inner.count : kStretch / bytes;
    const Index each = ahead.size() == 0
                           ? 0
                           : ceil_div(ahead.size(), outer.count * ceil_div(inner.count, stretch));
    for (Index j = 0; j < outer.count; ++j) {
      const std::byte* source = from + j * outer.from;
      std::byte* target = to + j * outer.to;
      for (Index i = 0; i < inner.count;) {
        ahead.fetch(each);
        const Index stop = std::min(i + stretch, inner.count);
#pragma GCC unroll 4
        for (; i < stop; ++i) move(source + i * inner.from, target + i * inner.to);
      }
    }
    lines = ahead;
  });
}

#if HWY_TARGET != HWY_SCALAR
/// One square block. Shuffles across 16-byte parts of a vector are slow, so the loads do those.
template <class T, int Bytes>
HWY_INLINE void transpose_block(const std::byte* from, const Index* columns, std::byte* to,
                                const Index* rows) {
  constexpr int kPart = kLanes<T, 16>;
  constexpr int kParts = kLanes<T, Bytes> / kPart;
#pragma GCC unroll 2
  for (Index part = 0; part < kParts; ++part) {
    Vectors<T, kPart, Bytes> block;
#pragma GCC unroll 16
    for (int i = 0; i < kPart; ++i) {
      const auto lower = load<T, 16>(from + 16 * part + columns[i]);
      if constexpr (kParts == 1) {
        block.v[i] = lower;
      } else {
        const auto upper = load<T, 16>(from + 16 * part + columns[kPart + i]);
        block.v[i] = hn::Combine(Tag<T, Bytes>(), upper, lower);
      }
    }
#pragma GCC unroll 4
    for (int done = 1; done < kPart; done *= 2) block.zip();
#pragma GCC unroll 16
    for (int i = 0; i < kPart; ++i) store(block.v[i], to + rows[part * kPart + i]);
  }
}
#endif

/// Transposes square blocks of vectors. The last block each way overlaps the one before it.
template <class T, int Bytes>
bool transpose_blocks([[maybe_unused]] const Gather tile, [[maybe_unused]] const std::byte* from,
                      [[maybe_unused]] std::byte* to, [[maybe_unused]] Ahead& lines) {
#if HWY_TARGET == HWY_SCALAR
  return false;
#else
  constexpr int kEdge = kLanes<T, Bytes>;
  constexpr Index kUnit = sizeof(T);
  const Index columns = tile.columns.count;
  const Index rows = tile.rows.count;
  if (columns < kEdge || rows < kEdge) return false;
  Ahead ahead = lines;
  const Index each =
      ceil_div(ahead.size(), tile.planes.count * ceil_div(columns, kEdge) * ceil_div(rows, kEdge));
  for (Index plane = 0; plane < tile.planes.count; ++plane) {
    for (Index next_column = 0; next_column < columns; next_column += kEdge) {
      const Index column = std::min(next_column, columns - kEdge);
      std::byte* target = to + tile.planes.to[plane] + column * kUnit;
      for (Index next_row = 0; next_row < rows; next_row += kEdge) {
        const Index row = std::min(next_row, rows - kEdge);
        const std::byte* source = from + tile.planes.from[plane] + row * kUnit;
        ahead.fetch(each);
        transpose_block<T, Bytes>(source, tile.columns.from + column, target, tile.rows.to + row);
      }
    }
  }
  lines = ahead;
  return true;
#endif
}

template <class T>
bool transpose(const Gather& tile, const std::byte* from, std::byte* to, Ahead& lines) {
  if (!tile.transposes || tile.unit != Index{sizeof(T)}) return false;
  if constexpr (sizeof(T) >= 4) {
    if (transpose_blocks<T, 32>(tile, from, to, lines)) return true;
  }
  return transpose_blocks<T, 16>(tile, from, to, lines);
}

void gather(const Gather& tile, const std::byte* from, std::byte* to, Ahead& lines) {
  if (transpose<std::uint64_t>(tile, from, to, lines) ||
      transpose<std::uint32_t>(tile, from, to, lines) ||
      transpose<std::uint16_t>(tile, from, to, lines) ||
      transpose<std::uint8_t>(tile, from, to, lines)) {
    return;
  }
  // One unit at a time, with the longest loop innermost.
  std::array loops{tile.columns, tile.rows, tile.planes};
  for (Offsets* other : {&loops[1], &loops[2]}) {
    if (loops[0].count < 16 && other->count > loops[0].count) std::swap(loops[0], *other);
  }
  with_mover(tile.unit, [=, unit = tile.unit, &lines](const auto move) HWY_ATTR {
    const Offsets inner = loops[0];
    const Offsets middle = loops[1];
    const Offsets outer = loops[2];
    Ahead ahead = lines;
    const Index stretch = ceil_div(kStretch, unit);
    const Index each =
        ceil_div(ahead.size(), outer.count * middle.count * ceil_div(inner.count, stretch));
    for (Index k = 0; k < outer.count; ++k) {
      for (Index j = 0; j < middle.count; ++j) {
        const std::byte* source = from + outer.from[k] + middle.from[j];
        std::byte* target = to + outer.to[k] + middle.to[j];
        for (Index i = 0; i < inner.count;) {
          ahead.fetch(each);
          const Index stop = std::min(i + stretch, inner.count);
#pragma GCC unroll 4
          for (; i < stop; ++i) move(source + inner.from[i], target + inner.to[i]);
        }
      }
    }
    lines = ahead;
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

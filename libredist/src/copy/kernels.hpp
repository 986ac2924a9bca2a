// The innermost loops, compiled for several instruction sets and chosen at run time.
//
// `stream` asks for stores that bypass the cache. Call finish_streaming() after such stores.
#pragma once

#include <array>
#include <cstddef>

#include "copy/box.hpp"
#include "redist/element.hpp"

namespace redist::detail {

/// Bytes in a cache line.
inline constexpr Index kLine = 64;

/// to[to_offsets[r] + c * unit] = from[from_offsets[c] + r * unit], in units of `unit` bytes.
struct Gather {
  Index unit;
  const Index* from_offsets;
  Index columns;
  const Index* to_offsets;
  Index rows;
};

inline constexpr int kMaxLanes = 64;

/// Rows of `length` elements, dealt round-robin to contiguous lanes: element e of a row is
/// element e / lanes of lane e % lanes.
struct Fan {
  Index unit;
  int lanes;
  Index length;
  Index rows;
  Index row_stride;
  std::array<std::byte*, kMaxLanes> lane;
  std::array<Index, kMaxLanes> lane_stride;
};

constexpr bool can_fan(Index unit, Index lanes) {
  return lanes >= 2 && lanes <= kMaxLanes && unit <= 16 && (unit & (unit - 1)) == 0;
}

/// to = alpha * from + beta * to. A beta of zero does not read `to`.
struct Scaling {
  const void* alpha = nullptr;
  const void* beta = nullptr;
  /// Conjugate `from` first.
  bool conjugate = false;
};

struct MoveKernels {
  /// Copies rows of `bytes` bytes over two loops.
  void (*rows)(Index bytes, Axis inner, Axis outer, const std::byte* from, std::byte* to,
               bool stream);
  void (*gather)(const Gather& tile, const std::byte* from, std::byte* to);
};

struct FanKernels {
  void (*interleave)(const Fan& fan, std::byte* to, bool stream);
  /// Bit j of the mask streams lane j.
  void (*deinterleave)(const Fan& fan, const std::byte* from, std::uint64_t streamed_lanes);
};

struct ArithmeticKernels {
  void (*scale)(const Scaling& scaling, Axis inner, Axis outer, const std::byte* from,
                std::byte* to);
  /// Adds the terms to each element of a row in order; onto 0, unless `accumulate`.
  void (*sum)(Axis row, Axis terms, const std::byte* from, std::byte* to, bool accumulate);
  /// to[i] = a[i] + b[i], contiguous. `to` may be `a`.
  void (*add)(Index count, const std::byte* a, const std::byte* b, std::byte* to);
};

const MoveKernels& move_kernels();
const FanKernels& fan_kernels();
/// Null for Arithmetic::none.
const ArithmeticKernels* arithmetic_kernels(Arithmetic arithmetic);

/// Orders streamed stores before all later ones.
void finish_streaming();

}  // namespace redist::detail

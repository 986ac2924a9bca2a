// Sizes, their limits, and arithmetic that cannot overflow.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <vector>

namespace redist::detail {

using Index = std::int64_t;
using Shape = std::vector<Index>;

/// An estimated number of points, or a share of them. A sparse tensor's can pass a double's range.
using Amount = long double;

/// Sets of mesh modes and of tensor modes: bit m stands for mode m.
using MeshModes = std::uint32_t;
using TensorModes = std::uint64_t;

inline constexpr int kMaxMeshOrder = 16;
inline constexpr int kMaxTensorOrder = 64;
inline constexpr int kMaxProcesses = 1 << 24;
/// Leaves room to add a few extents without overflow.
inline constexpr Index kMaxExtent = Index{1} << 60;
inline constexpr Index kUnbounded = std::numeric_limits<Index>::max();

template <class T>
using PerMode = std::array<T, kMaxTensorOrder>;

constexpr bool contains(std::uint64_t set, int mode) { return ((set >> mode) & 1U) != 0; }
constexpr MeshModes mesh_mode(int mode) { return MeshModes{1} << mode; }
constexpr TensorModes tensor_mode(int mode) { return TensorModes{1} << mode; }

template <class Container>
constexpr int count_of(const Container& items) {
  return static_cast<int>(items.size());
}

/// For a >= 0 and b >= 1.
constexpr Index ceil_div(Index a, Index b) { return a / b + (a % b != 0 ? 1 : 0); }

/// The remainder in [0, b), whatever the sign of a.
constexpr Index floor_mod(Index a, Index b) { return a % b < 0 ? a % b + b : a % b; }

/// a * b for a, b >= 0, or kUnbounded where that does not fit.
constexpr Index saturating_product(Index a, Index b) {
  Index product = 0;
  return __builtin_mul_overflow(a, b, &product) ? kUnbounded : product;
}

constexpr Index saturating_sum(Index a, Index b) {
  Index sum = 0;
  return __builtin_add_overflow(a, b, &sum) ? kUnbounded : sum;
}

inline Index volume(const Shape& shape) {
  Index product = 1;
  for (const Index extent : shape) product = saturating_product(product, extent);
  return product;
}

}  // namespace redist::detail

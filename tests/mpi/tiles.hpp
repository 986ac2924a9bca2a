// Tiles in a caller's memory, filled and checked by the definition.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstring>
#include <numeric>

#include "mpi/world.hpp"

namespace redist::testing {

/// A type that can only be moved.
using Odd = std::array<std::uint8_t, 3>;

/// Small whole numbers, so that sums and products are exact in any order.
template <class T>
T value_of(Index number) {
  const auto mixed = static_cast<std::uint32_t>(number + 1) * 2654435761U;
  if constexpr (std::is_same_v<T, Odd>) {
    return {static_cast<std::uint8_t>(mixed >> 8), static_cast<std::uint8_t>(mixed >> 16),
            static_cast<std::uint8_t>(mixed >> 24)};
  } else if constexpr (std::is_arithmetic_v<T>) {
    return static_cast<T>(static_cast<int>(mixed >> 23) - 256);
  } else {
    return T(value_of<float>(number), value_of<float>(-number));
  }
}

template <class T>
struct LocalTile {
  std::optional<Held> held;
  Shape strides;
  Index first = 0;
  std::vector<T> memory;

  /// Contiguous with mode 0 fastest.
  LocalTile(std::optional<Held> indices, int order)
      : LocalTile(std::move(indices), order, [](int least, int) { return least; }) {}

  /// In any order of modes, perhaps padded or reversed.
  LocalTile(std::optional<Held> indices, int order, const Pick& pick)
      : held(std::move(indices)), strides(order) {
    Index size = 1;
    for (const int mode : any_permutation(pick, order)) {
      const Index extent = held ? count_of((*held)[mode]) : 0;
      size += pick(0, 4) / 4;
      strides[mode] = pick(0, 9) == 9 ? -size : size;
      if (strides[mode] < 0 && extent > 0) first += size * (extent - 1);
      size *= std::max<Index>(extent, 1);
    }
    for (Index number = 0; number < size; ++number) memory.push_back(value_of<T>(-number));
  }

  T* data() { return &memory[first]; }
  T& at(const Shape& local) {
    return memory[std::inner_product(local.begin(), local.end(), strides.begin(), first)];
  }

  void fill(const Shape& shape) {
    for_each_element(held, [&](const Shape& local, const Shape& global) {
      at(local) = value_of<T>(number_of(global, shape));
    });
  }

  bool operator==(const LocalTile& other) const { return memory == other.memory; }
};

/// The element at `index` of permute(sum(A)), where A was made by LocalTile::fill.
template <class T>
T result_at(const Request& request, const Shape& index) {
  const Options& options = request.options;
  std::vector<int> kept;
  Shape summed_extents;
  for (const int mode : options.sum) summed_extents.push_back(request.shape[mode]);
  for (int mode = 0; mode < count_of(request.shape); ++mode) {
    if (std::count(options.sum.begin(), options.sum.end(), mode) == 0) kept.push_back(mode);
  }
  Shape source(request.shape.size());
  for (int mode = 0; mode < count_of(index); ++mode)
    source[kept[options.permute.empty() ? mode : options.permute[mode]]] = index[mode];
  if constexpr (!std::is_same_v<T, Odd>) {
    if (!options.sum.empty()) {
      T total{};
      for_each_element(whole(summed_extents), [&](const Shape& term, const Shape&) {
        for (int i = 0; i < count_of(term); ++i) source[options.sum[i]] = term[i];
        total = static_cast<T>(total + value_of<T>(number_of(source, request.shape)));
      });
      return total;
    }
  }
  return value_of<T>(number_of(source, request.shape));
}

}  // namespace redist::testing

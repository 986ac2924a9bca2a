// What the benchmark times.
#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "redist/options.hpp"
#include "support/index.hpp"

namespace redist::bench {

using detail::Index;
using detail::Shape;

/// How a tile lies in memory.
struct Storage {
  bool row_major = false;
  /// Unused elements after each run of the fastest mode.
  Index padding = 0;
};

struct Case {
  std::string name;
  std::string from;
  std::string to;
  Shape shape;
  /// 4, 8 or 16: float, double or complex double.
  Index element_size = 8;
  Options options{};
  /// Runs on rank 0 alone.
  bool one_rank = false;
  /// Calls in one timing, for cases too short for the clock.
  int calls = 1;
  Storage source{};
  Storage target{};
  /// By default, one mode of all ranks, in their order.
  std::vector<int> mesh{};
  std::vector<int> node_mesh{};
  /// Also times calls that plan for themselves, with the same offsets and with new ones each time.
  bool single_calls = false;

  std::string text() const;
};

inline constexpr Index kOffsets = 8;

/// Of a call of this number, in the source's two modes and the target's. They repeat after 4,096.
inline std::array<int, 4> offsets_of_call(int number) {
  std::array<int, 4> offsets{};
  for (int& offset : offsets)
    offset = static_cast<int>(std::exchange(number, number / kOffsets) % kOffsets);
  return offsets;
}

/// The named cases of docs/performance.md, with about `scale` times their elements.
std::vector<Case> standard_cases(int ranks, double scale);
/// Tiles of 32 to 128 MiB times `scale`: orders 2 to 6, any extents, layouts, permutations and
/// views.
std::vector<Case> sweep_cases(int count, int seed, int ranks, double scale);

}  // namespace redist::bench

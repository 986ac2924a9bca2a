// A box of indices, cut into blocks of given lengths. The last along an index may be shorter.
#pragma once

#include <algorithm>

#include "layout/mode_map.hpp"

namespace redist::detail {

/// An empty index has one empty block.
constexpr Index blocks_along(Index extent, Index length) {
  return std::max<Index>(ceil_div(extent, length), 1);
}

inline Index count_blocks(const Shape& extents, const Shape& lengths) {
  Index count = 1;
  for (std::size_t index = 0; index < extents.size(); ++index)
    count = saturating_product(count, blocks_along(extents[index], lengths[index]));
  return count;
}

/// The last index varies fastest.
inline std::vector<Interval> block_at(const Shape& extents, const Shape& lengths, Index number) {
  std::vector<Interval> block(extents.size());
  for (int index = count_of(block) - 1; index >= 0; --index) {
    const Index blocks = blocks_along(extents[index], lengths[index]);
    const Index begin = number % blocks * lengths[index];
    block[index] = {begin, std::min(begin + lengths[index], extents[index])};
    number /= blocks;
  }
  return block;
}

}  // namespace redist::detail

#include "exec/tile_view.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "redist/error.hpp"

namespace redist::detail {

PerMode<Index> checked_strides(const TileView& operand, std::span<const Index> extents,
                               bool is_empty, Index element_size, std::string_view side) {
  // No address space is this large, and sums of such reaches cannot overflow.
  constexpr Index kMaxReach = Index{1} << 60;
  if (operand.data == nullptr && !is_empty)
    throw InputError(fmt::format("the {} is null, but its tile is not empty", side));
  if (operand.strides != nullptr && operand.stride_count != count_of(extents)) {
    throw InputError(fmt::format("the {} view has {} strides, but the tensor has {} modes", side,
                                 operand.stride_count, extents.size()));
  }
  // Term modes come after these, and have one index.
  PerMode<Index> strides{};
  Index contiguous = 1;
  Index reach = 0;
  for (int mode = 0; mode < count_of(extents) && !is_empty; ++mode) {
    const Index stride = operand.strides != nullptr ? operand.strides[mode] : contiguous;
    contiguous *= extents[mode];
    if (extents[mode] == 1) continue;
    const Index bytes = saturating_product(std::abs(std::max(stride, -kMaxReach)), element_size);
    reach = saturating_sum(reach, saturating_product(bytes, extents[mode]));
    if (reach > kMaxReach)
      throw InputError(fmt::format("the {} view's strides reach past any memory", side));
    strides[mode] = stride * element_size;
  }
  return strides;
}

}  // namespace redist::detail

#include "storage/storage.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "exec/slabs.hpp"

namespace redist::detail {

Amount points_in(const Shape& shape) {
  Amount points = 1;
  for (const Index extent : shape) points *= static_cast<Amount>(extent);
  return points;
}

Index rounded_count(Index nonzeros) {
  Index rounded = 1;
  while (rounded < nonzeros) rounded *= 4;
  return rounded;
}

Shape strides_of(const Shape& extents, const std::vector<int>& memory_order) {
  Shape strides(extents.size());
  Index stride = 1;
  for (const int mode : memory_order) {
    strides[mode] = stride;
    stride = saturating_product(stride, std::max<Index>(extents[mode], 1));
  }
  return strides;
}

Storage Storage::contiguous(std::vector<int> memory_order) {
  Storage result;
  result.memory_order_ = std::move(memory_order);
  return result;
}

Storage Storage::contiguous(int order) {
  std::vector<int> modes(order);
  std::iota(modes.begin(), modes.end(), 0);
  return contiguous(modes);
}

Storage Storage::strided(const Shape& strides) {
  const ModeOrder order = ModeOrder::by_stride(strides);
  Storage result = contiguous(std::vector<int>(order.begin(), order.end()));
  result.strides_ = strides;
  return result;
}

Storage Storage::sparse(Amount density) {
  Storage result;
  result.density_ = std::min<Amount>(density, 1);
  return result;
}

Storage Storage::sparse(Index nonzeros, const Shape& shape) {
  return sparse(static_cast<Amount>(rounded_count(nonzeros)) /
                std::max<Amount>(points_in(shape), 1));
}

Shape Storage::strides(const Shape& extents) const {
  return strides_.empty() ? strides_of(extents, memory_order_.value()) : strides_;
}

std::string Storage::key() const {
  if (density_) return fmt::format(" at density {:.3g}", *density_);
  return strides_.empty() ? "" : fmt::format(" at strides {}", fmt::join(strides_, ","));
}

}  // namespace redist::detail

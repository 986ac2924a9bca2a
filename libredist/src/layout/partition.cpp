#include "layout/partition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "redist/error.hpp"

namespace redist::detail {

void check_extents(const Shape& shape) {
  if (count_of(shape) > kMaxTensorOrder) {
    throw InputError(
        fmt::format("the tensor has {} modes; the limit is {}", shape.size(), kMaxTensorOrder));
  }
  for (const Index extent : shape) {
    if (extent < 0 || extent > kMaxExtent) {
      throw InputError(fmt::format("extent {} is outside the range 0 to 2^60", extent));
    }
  }
}

void check_shape(const Shape& shape, Index element_size) {
  check_extents(shape);
  Index bytes = element_size;
  // Empty modes count as 1, so that strides and sums over them cannot overflow either.
  for (const Index extent : shape) bytes = saturating_product(bytes, std::max<Index>(extent, 1));
  if (bytes == kUnbounded) {
    throw InputError(fmt::format("shape {} is too large: its size in bytes{} overflows 64 bits",
                                 to_string(shape),
                                 volume(shape) == 0 ? ", without the empty modes," : ""));
  }
}

Partition::Partition(Mesh mesh, Distribution distribution, const Shape& shape)
    : mesh_(std::move(mesh)), distribution_(std::move(distribution)) {
  if (count_of(shape) != distribution_.order()) {
    throw InputError(fmt::format("shape {} has order {}, but distribution {} has order {}",
                                 to_string(shape), shape.size(), to_string(distribution_),
                                 distribution_.order()));
  }
  for (int index = 0; index < count_of(shape); ++index) {
    const ModeDistribution& mode = distribution_.modes[index];
    const Index total =
        std::accumulate(mode.lengths.begin(), mode.lengths.end(), Index{0}, saturating_sum);
    if (mode.dealing == Dealing::lengths && total != shape[index]) {
      throw InputError(
          fmt::format("the lengths of tensor mode {} add up to {}, but its extent is {}", index,
                      total, shape[index]));
    }
    maps_.emplace_back(mode, mesh_.size(mode.over), shape[index]);
  }
}

Shape Partition::shape() const {
  Shape extents;
  for (const ModeMap& mode : maps_) extents.push_back(mode.extent());
  return extents;
}

bool Partition::holds_tile(const Coordinates& process) const {
  return mesh_.rank_within(distribution_.pinned, process) == distribution_.root;
}

Shape Partition::local_shape(const Coordinates& process) const {
  Shape extents(order());
  if (!holds_tile(process)) return extents;
  for (int mode = 0; mode < order(); ++mode) extents[mode] = map(mode).count(rank(mode, process));
  return extents;
}

Index Partition::local_size(const Coordinates& process) const {
  return holds_tile(process) ? volume(local_shape(process)) : 0;
}

Index Partition::largest_tile() const {
  Index size = 1;
  for (const ModeMap& mode : maps_) size = saturating_product(size, mode.largest_count());
  return size;
}

Partition Partition::window(const std::vector<Interval>& box) const {
  Partition part = *this;
  for (int mode = 0; mode < order(); ++mode) part.maps_[mode] = map(mode).window(box[mode]);
  part.is_window_ = is_window_ || part.maps_ != maps_;
  return part;
}

Partition Partition::rearranged(const std::vector<int>& origins) const {
  Partition result = *this;
  result.maps_.clear();
  result.distribution_.modes.clear();
  for (const int origin : origins) {
    result.maps_.push_back(origin < 0 ? ModeMap(1) : map(origin));
    result.distribution_.modes.push_back(origin < 0 ? ModeDistribution{}
                                                    : distribution_.modes[origin]);
  }
  return result;
}

}  // namespace redist::detail

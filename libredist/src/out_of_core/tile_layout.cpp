#include "out_of_core/tile_layout.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

/// Smaller products are quicker in plain loops along the batch.
constexpr Index kLeastGemmPoints = 256;

/// Cuts the elements `wanted` of a contiguous box, counted from its start, into boxes.
void cover(FileBox whole, Interval wanted, const std::function<void(const FileBox&)>& visit) {
  if (wanted.size() <= 0) return;
  if (wanted.size() == whole.box.volume()) return visit(whole);
  const Axis outer = whole.box.take(whole.box.order() - 1);
  const auto from_index = [&](Index index) {
    return FileBox{whole.box, whole.in_file + index * outer.from, whole.in_tile + index * outer.to};
  };
  const auto cover_index = [&](Index index, Index begin, Index end) {
    cover(from_index(index), {begin - index * outer.to, end - index * outer.to}, visit);
  };
  const Interval full{ceil_div(wanted.begin, outer.to), wanted.end / outer.to};
  if (full.size() < 0) return cover_index(full.end, wanted.begin, wanted.end);
  cover_index(full.begin - 1, wanted.begin, full.begin * outer.to);
  if (full.size() > 0) {
    FileBox middle = from_index(full.begin);
    middle.box.add({full.size(), outer.from, outer.to});
    visit(middle);
  }
  cover_index(full.end, full.end * outer.to, wanted.end);
}

}  // namespace

Index TileSet::elements(int tensor) const {
  Index product = 1;
  for (int group = 0; group < kGroups; ++group)
    product *= group == group_missing_from(tensor) ? 1 : sizes[group];
  return product;
}

TileLayout::TileLayout(const FileProduct& product, const Scheme& scheme, int rank)
    : product_(product), scheme_(scheme), rank_(rank) {
  for (int tensor = 0; tensor < count_of(product.tensors); ++tensor) {
    const std::vector<StoredMode>& own = product.tensors[tensor].modes;
    std::vector<StoredMode>& modes = modes_.emplace_back();
    for (const int group : groups_.emplace_back(order_of_groups(tensor))) {
      for (const StoredMode& led : product.tensors[leader_of(group)].modes) {
        std::copy_if(own.begin(), own.end(), std::back_inserter(modes),
                     [&](const StoredMode& mode) {
                       return led.group == group && mode.group == group && mode.place == led.place;
                     });
      }
    }
  }
}

/// The tensor whose file gives the order of a group's indices. Shares are runs in memory, so they
/// should be runs in the file too. Otherwise it is the one that is read or written most.
int TileLayout::leader_of(int group) const {
  const auto claim = [&](int tensor) {
    return std::tuple(group != group_missing_from(tensor), tensor == scheme_.common,
                      scheme_.passes(tensor).file * product_.tensors[tensor].elements);
  };
  int leader = kTensorC;
  for (int tensor = kTensorA; tensor < count_of(product_.tensors); ++tensor)
    leader = claim(tensor) > claim(leader) ? tensor : leader;
  return leader;
}

ByGroup<int> TileLayout::order_of_groups(int tensor) const {
  ByGroup<Index> least_strides;
  least_strides.fill(kUnbounded);
  for (const StoredMode& mode : product_.tensors[tensor].modes) {
    if (scheme_.tilings[mode.group].lengths[mode.place] > 1)
      least_strides[mode.group] = std::min(least_strides[mode.group], mode.stride);
  }
  const auto& [h, i, j, k] = scheme_.tilings;
  if (product_.multiplies() && volume({i.size, j.size, k.size}) >= kLeastGemmPoints)
    least_strides[kBatch] = kUnbounded;
  ByGroup<int> order{};
  std::copy_n(ModeOrder::by_stride(least_strides).begin(), kGroups, order.begin());
  return order;
}

TileSet TileLayout::tiles(const Turn& turn, Index shifts) const {
  // Cannon's skew: the ranks of a mesh row, and those of a column, have different tiles of K.
  const int row = rank_ % scheme_.side;
  const int column = rank_ / scheme_.side;
  const ByGroup<Index> on_mesh{0, row, column, (row + column + shifts) % scheme_.side};
  TileSet result;
  for (int group = 0; group < kGroups; ++group) {
    const int ranks = scheme_.ranks_on(group);
    const Index number = turn[group] * ranks + (scheme_.side > 1 ? on_mesh[group] : rank_ % ranks);
    if (number >= scheme_.tilings[group].tiles) continue;
    result.boxes[group] = block_at(product_.extents[group], scheme_.tilings[group].lengths, number);
    result.sizes[group] = 1;
    for (const Interval& indices : result.boxes[group]) result.sizes[group] *= indices.size();
  }
  return result;
}

Interval TileLayout::share(const TileSet& tiles, int tensor) const {
  const Index elements = tiles.elements(tensor);
  const Index each = scheme_.share(tensor);
  const Index begin = std::min(tensor == scheme_.common ? rank_ * each : 0, elements);
  return {begin, std::min(begin + each, elements)};
}

Index TileLayout::tile_number(const Turn& turn, int tensor) const {
  Index number = 0;
  for (const int group : scheme_.loops) {
    if (group != group_missing_from(tensor)) number = number * scheme_.turns(group) + turn[group];
  }
  return number;
}

void TileLayout::for_each_box(const TileSet& tiles, int tensor,
                              const std::function<void(const FileBox&)>& visit) const {
  const Interval mine = share(tiles, tensor);
  if (mine.size() == 0) return;
  FileBox whole{{}, 0, -mine.begin};
  for (const StoredMode& mode : modes_[tensor]) {
    const Interval indices = tiles.boxes[mode.group][mode.place];
    whole.box.add({indices.size(), mode.stride, whole.box.volume()});
    whole.in_file += indices.begin * mode.stride;
  }
  cover(whole, mine, visit);
}

std::vector<LocalAxis> TileLayout::axes(const TileSet& tiles) const {
  std::vector<LocalAxis> result;
  for (const Index size : tiles.sizes) result.push_back({size, {}, count_of(result)});
  for (int tensor = 0; tensor < count_of(groups_); ++tensor) {
    Index stride = 1;
    for (const int group : groups_[tensor]) {
      if (group == group_missing_from(tensor)) continue;
      result[group].strides[tensor] = stride;
      stride *= tiles.sizes[group];
    }
  }
  return result;
}

}  // namespace redist::detail

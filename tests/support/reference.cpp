#include "support/reference.hpp"

#include <numeric>

namespace redist::testing {
namespace {

std::pair<int, int> rank_and_size(const Mesh& mesh, int rank, const ModeList& modes) {
  std::vector<int> process;
  for (const int size : mesh.sizes()) {
    process.push_back(rank % size);
    rank /= size;
  }
  int u = 0;
  int v = 1;
  for (const int mode : modes) {
    u += v * process[mode];
    v *= mesh.sizes()[mode];
  }
  return {u, v};
}

}  // namespace

std::vector<Index> indices_held(const ModeDistribution& mode, int rank, int ranks, Index extent) {
  std::vector<Index> held;
  const Index block =
      mode.dealing == detail::Dealing::block ? (extent + ranks - 1) / ranks : mode.block;
  for (Index h = 0; h < extent; ++h) {
    if (mode.dealing == detail::Dealing::lengths) {
      int run = 0;
      for (Index end = mode.lengths[0]; end <= h;) end += mode.lengths[++run];
      if (run % ranks == rank) held.push_back(h);
    } else if ((h / block + mode.alignment) % ranks == rank) {
      held.push_back(h);
    }
  }
  return held;
}

std::optional<Held> tile_of(const Mesh& mesh, const Distribution& distribution, const Shape& shape,
                            int rank) {
  if (rank < 0 || rank >= mesh.processes()) return std::nullopt;
  if (rank_and_size(mesh, rank, distribution.pinned).first != distribution.root)
    return std::nullopt;
  Held held;
  for (int mode = 0; mode < count_of(shape); ++mode) {
    const auto [u, v] = rank_and_size(mesh, rank, distribution.modes[mode].over);
    held.push_back(indices_held(distribution.modes[mode], u, v, shape[mode]));
  }
  return held;
}

Index size_of(const std::optional<Held>& tile) {
  if (!tile) return 0;
  Index size = 1;
  for (const auto& indices : *tile) size *= count_of(indices);
  return size;
}

void for_each_element(const std::optional<Held>& tile,
                      const std::function<void(const Shape&, const Shape&)>& visit) {
  if (!tile) return;
  Shape local(tile->size());
  Shape global(tile->size());
  const Index size = size_of(tile);
  for (Index element = 0; element < size; ++element) {
    Index rest = element;
    for (int mode = 0; mode < count_of(*tile); ++mode) {
      const std::vector<Index>& indices = (*tile)[mode];
      local[mode] = rest % count_of(indices);
      global[mode] = indices[local[mode]];
      rest /= count_of(indices);
    }
    visit(local, global);
  }
}

Held whole(const Shape& shape) {
  Held held;
  for (const Index extent : shape) held.push_back(indices_held({}, 0, 1, extent));
  return held;
}

Index number_of(const Shape& index, const Shape& shape) {
  Index number = 0;
  for (int mode = count_of(shape) - 1; mode >= 0; --mode)
    number = number * shape[mode] + index[mode];
  return number;
}

}  // namespace redist::testing

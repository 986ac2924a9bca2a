#include "workload.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "layout/notation.hpp"

namespace redist::bench {
namespace {

using namespace detail;

std::shared_ptr<GridState> make_grid(const Case& job, MPI_Comm communicator) {
  int ranks = 0;
  MPI_Comm_size(communicator, &ranks);
  RankOrder order;
  if (!job.node_mesh.empty()) order.node_mesh = job.node_mesh;
  return std::make_shared<GridState>(communicator, job.mesh.empty() ? std::vector{ranks} : job.mesh,
                                     order);
}

Tile make_tile(const std::shared_ptr<GridState>& grid, const std::string& distribution,
               const Shape& shape, Index element_size, const Storage& storage) {
  const Partition partition(grid->mesh(), parse_distribution(distribution, grid->mesh()), shape);
  const Shape extents = partition.local_shape(grid->process().value());
  const int order = partition.order();
  Shape strides(order);
  Index size = 1;
  for (int step = 0; step < order; ++step) {
    const int mode = storage.row_major ? order - 1 - step : step;
    strides[mode] = size;
    size *= extents[mode] + (step == 0 ? storage.padding : 0);
  }
  return {{grid, partition},
          extents,
          strides,
          volume(extents) * element_size,
          std::vector<std::byte>(size * element_size)};
}

/// Calls visit(offset in the tile, number), where number = sum of global index * weight.
template <class Visit>
void for_each_element(const Tile& tile, const Shape& weights, int mode, Index offset, Index number,
                      const Visit& visit) {
  const Partition& partition = tile.layout.partition;
  const int rank = partition.rank(mode, tile.layout.grid->process().value());
  const ModeMap& map = partition.map(mode);
  Index local = 0;
  for (Interval run = map.next_run(rank, 0); run.size() > 0 && tile.bytes > 0;
       run = map.next_run(rank, run.end)) {
    for (Index global = run.begin; global < run.end; ++global, ++local) {
      const Index here = offset + local * tile.strides[mode];
      if (mode == 0) {
        visit(here, number + global * weights[0]);
      } else {
        for_each_element(tile, weights, mode - 1, here, number + global * weights[mode], visit);
      }
    }
  }
}

Shape source_weights(const Shape& shape) {
  const PerMode<Index> strides = contiguous_strides(shape, ModeOrder::natural(count_of(shape)), 1);
  return {strides.begin(), strides.begin() + count_of(shape)};
}

/// Whole numbers that each type holds exactly, so sums are exact too.
std::array<std::byte, 16> element_for(Index number, Index size) {
  std::array<std::byte, 16> bytes{};
  const auto single = static_cast<float>(number % 16777213 + 1);
  const std::array pair{static_cast<double>(number + 1), -static_cast<double>(number)};
  if (size == 4) {
    std::memcpy(bytes.data(), &single, sizeof single);
  } else {
    std::memcpy(bytes.data(), pair.data(), sizeof pair);
  }
  return bytes;
}

}  // namespace

Workload::Workload(const Case& job, MPI_Comm communicator)
    : job_(job),
      source_(make_tile(make_grid(job, communicator), job.from, job.shape, job.element_size,
                        job.source)),
      target_(make_tile(source_.layout.grid, job.to, result_shape(job.shape, job.options),
                        job.element_size, job.target)) {
  const Index size = job.element_size;
  for_each_element(source_, source_weights(job.shape), count_of(job.shape) - 1, 0, 0,
                   [&](Index offset, Index number) {
                     std::memcpy(&source_.memory[offset * size], element_for(number, size).data(),
                                 size);
                   });
}

Element Workload::element() const {
  if (job_.element_size == 4) return element_of<float>();
  return job_.element_size == 8 ? element_of<double>() : element_of<std::complex<double>>();
}

Call Workload::call() {
  const auto operand = [](const Tile& tile, const Storage& storage) {
    return storage.row_major || storage.padding > 0 ? TileView(tile.memory.data(), tile.strides)
                                                    : TileView(tile.memory.data());
  };
  return {operand(source_, job_.source), operand(target_, job_.target)};
}

void Workload::clear_target() {
  std::fill(target_.memory.begin(), target_.memory.end(), std::byte{0});
}

bool Workload::target_is_right() const {
  const Shape by_source = source_weights(job_.shape);
  Shape weights;
  for (const int mode : result_origins(count_of(job_.shape), job_.options))
    weights.push_back(by_source[mode]);
  // An element is its number plus 1, so a sum over one mode is an arithmetic series.
  const Index terms = job_.options.sum.empty() ? 1 : job_.shape[job_.options.sum[0]];
  const Index series =
      job_.options.sum.empty() ? 0 : by_source[job_.options.sum[0]] * terms * (terms - 1) / 2;
  const Index size = job_.element_size;
  bool right = true;
  for_each_element(target_, weights, count_of(weights) - 1, 0, 0, [&](Index offset, Index number) {
    const auto expected = element_for(terms * (number + 1) + series - 1, size);
    right = right && std::memcmp(&target_.memory[offset * size], expected.data(), size) == 0;
  });
  return communicator().all(right);
}

}  // namespace redist::bench

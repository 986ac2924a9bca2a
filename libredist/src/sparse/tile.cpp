#include "sparse/tile.hpp"

#include "redist/error.hpp"
#include "sparse/sorting.hpp"

namespace redist::detail {
namespace {

DenseTile dense_twin(const SparseTile& tile, std::byte* data, const Shape& strides) {
  const Partition& partition = tile.layout.partition;
  return {data, strides, tile.algebra.size,
          local_box(partition, tile.layout.holder(), whole_box(partition.shape()))};
}

}  // namespace

SparseTile::SparseTile(LayoutState its_layout, Algebra its_algebra)
    : layout(std::move(its_layout)),
      algebra(std::move(its_algebra)),
      nonzeros(shared({layout.partition.order(), algebra.size})) {
  if (!layout.folds.empty() || layout.sectors)
    throw InputError(
        "a sparse tensor cannot be packed or in sectors\nGive it the layout of a dense one.");
}

void SparseTile::replace(SharedNonzeros tile) {
  const Communicator& everyone = layout.grid->communicator();
  const Mesh& mesh = layout.partition.mesh();
  nonzeros = std::move(tile);
  forms.clear();
  total = everyone.sum(nonzeros->count()) /
          mesh.size_of_set(layout.partition.distribution().replicated(mesh));
}

void SparseTile::accumulate(SharedNonzeros terms) {
  const GridState& grid = *layout.grid;
  SharedNonzeros tile =
      gather_tile(grid, {std::move(terms)}, grid, layout.partition, &algebra, claim_on(grid));
  grid.require_memory(total > 0 ? nonzeros->bytes() + tile->bytes() : 0);
  grid.communicator().fail_together([&] { tile = sum_of_tidy(nonzeros, tile, algebra); });
  replace(std::move(tile));
}

ScatteredTerms SparseTile::terms() const {
  const Partition& partition = layout.partition;
  return {nonzeros, partition.distribution().replicated(partition.mesh()), partition, true};
}

void SparseTile::read_dense(std::byte* data, const Shape& strides) {
  const DenseTile dense = dense_twin(*this, data, strides);
  const Index count = layout.holder() ? count_nonzeros(dense, algebra.element(), algebra) : 0;
  layout.grid->require_memory(bytes_to_sort(*nonzeros, count));
  SharedNonzeros tile;
  layout.grid->communicator().fail_together(
      [&] { tile = sorted(nonzeros_of(dense, algebra.element(), algebra, count)); });
  replace(std::move(tile));
}

void SparseTile::write_dense(std::byte* data, const Shape& strides) const {
  if (!layout.holder()) return;
  const DenseTile dense = dense_twin(*this, data, strides);
  clear(dense, algebra);
  scatter(*nonzeros, dense, algebra, false);
}

Claim claim_on(const GridState& grid) {
  return [&grid](Index bytes) { grid.require_memory(bytes); };
}

}  // namespace redist::detail

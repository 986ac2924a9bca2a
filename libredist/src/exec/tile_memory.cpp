// The memory of a Tensor, its own or the caller's, and that of a SharedAllocator.
#include <cstdlib>

#include "algebra/named.hpp"
#include "exec/access.hpp"
#include "exec/tile_view.hpp"
#include "redist/allocator.hpp"
#include "redist/error.hpp"
#include "redist/tensor.hpp"
#include "support/shared_heap.hpp"

namespace redist::detail {

void* allocate_shared(std::size_t count, std::size_t size) {
  if (count > kMaxExtent / size) throw std::bad_alloc();
  const auto bytes = static_cast<Index>(count * size);
  if (std::byte* shared = allocate_in_shared_heap(bytes)) return shared;
  try {
    return Buffer::unwritten(bytes).release();
  } catch (const Error&) {
    throw std::bad_alloc();
  }
}

void free_shared(void* memory) noexcept {
  if (!free_in_shared_heap(static_cast<std::byte*>(memory))) std::free(memory);
}

TileMemory allocate_tile(const Layout& layout, const Algebra& algebra) {
  require_running_mpi();
  const GridState& grid = *Access::any_state(layout).grid;
  const auto count = static_cast<Index>(layout.local_size());
  const Index bytes = saturating_product(count, algebra.size);
  grid.require_memory(bytes);
  TileMemory tile;
  grid.communicator().fail_together([&] {
    std::byte* shared = grid.has_neighbours() ? allocate_in_shared_heap(bytes) : nullptr;
    tile.first.reset(shared != nullptr ? shared : Buffer(bytes).release(), free_shared);
  });
  if (!zero_is_zero_bytes(algebra))
    fill_with_zeros(algebra, count, {tile.first.get(), algebra.size});
  return tile;
}

TileMemory borrow_tile(const Layout& layout, Element element, TileView tile, bool is_writable) {
  require_running_mpi();
  const Communicator& everyone = Access::any_state(layout).grid->communicator();
  const Shape extents = layout.local_shape();
  TileMemory result{.first = {std::shared_ptr<std::byte>(), Strip(tile.data, 0).first},
                    .is_borrowed = true,
                    .is_writable = is_writable};
  everyone.fail_together([&] {
    check_shape(Access::any_state(layout).partition.shape(), element.size);
    const PerMode<Index> bytes =
        checked_strides(tile, extents, layout.local_size() == 0, element.size, "tensor");
    for (std::size_t mode = 0; mode < extents.size(); ++mode)
      result.strides.push_back(bytes[mode] / element.size);
  });
  // The longest stride of each mode, whether any is negative, and whether any tile is read-only.
  Shape& agreed = result.agreed_strides;
  for (const Index stride : result.strides) agreed.push_back(std::abs(stride));
  agreed.insert(agreed.end(), {agreed != result.strides ? 1 : 0, is_writable ? 0 : 1});
  everyone.maximise(agreed);
  result.is_writable = agreed.back() == 0;
  const bool runs_backwards = agreed[extents.size()] != 0;
  agreed.resize(extents.size());
  // BLAS can take that no more than gaps.
  for (Index& stride : agreed) stride *= runs_backwards ? 2 : 1;
  return result;
}

void require_present(const Algebra& algebra) {
  if (algebra.operator->() == nullptr) throw InputError("a tensor has been moved from");
}

void require_writable(const TileMemory& tile) {
  if (!tile.is_writable) throw InputError("the target borrows memory that is const");
}

}  // namespace redist::detail

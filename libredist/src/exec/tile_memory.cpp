// The memory of a Tensor: its own, or the caller's.
#include <cstdlib>

#include "algebra/named.hpp"
#include "exec/access.hpp"
#include "exec/tile_view.hpp"
#include "redist/error.hpp"
#include "redist/tensor.hpp"

namespace redist::detail {

TileMemory allocate_tile(const Layout& layout, const Algebra& algebra) {
  require_running_mpi();
  const auto count = static_cast<Index>(layout.local_size());
  const auto buffer = std::make_shared<Buffer>(
      Access::state(layout).grid->allocate(saturating_product(count, algebra.size)));
  if (!zero_is_zero_bytes(algebra)) fill_with_zeros(algebra, count, {buffer->data(), algebra.size});
  return {{buffer, buffer->data()}};
}

TileMemory borrow_tile(const Layout& layout, Element element, TileView tile, bool is_writable) {
  require_running_mpi();
  const Communicator& everyone = Access::state(layout).grid->communicator();
  const Shape extents = layout.local_shape();
  TileMemory result{.first = {std::shared_ptr<std::byte>(), Strip(tile.data, 0).first},
                    .is_borrowed = true,
                    .is_writable = is_writable};
  everyone.fail_together([&] {
    check_shape(Access::state(layout).partition.shape(), element.size);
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

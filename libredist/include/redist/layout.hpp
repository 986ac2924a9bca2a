#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "redist/grid.hpp"
#include "redist/sectors.hpp"

namespace redist {
namespace detail {
struct LayoutState;
}

/// Which rank holds which elements of a tensor. Immutable and cheap to copy; never communicates.
class Layout {
 public:
  /// `distribution` is in the notation of docs/notation.md, such as "[(0),(1)]"; or as JAX or
  /// PyTorch write it, such as "P('x', None)" or "[Shard(0), Partial()]".
  Layout(const Grid& grid, const std::vector<std::int64_t>& shape, std::string_view distribution);

  /// Chooses an elemental-cyclic distribution that deals the longest modes, and has no replicas.
  Layout(const Grid& grid, const std::vector<std::int64_t>& shape);

  /// Of a tensor that keeps only its unique elements, dealt evenly. `symmetry` has a letter for
  /// each mode, as in "[ab](ij)k": antisymmetric in brackets, and symmetric in parentheses.
  /// docs/symmetry.md is the manual.
  static Layout packed(const Grid& grid, const std::vector<std::int64_t>& shape,
                       std::string_view symmetry);
  /// `distribution` has one list for each group, or one for each mode, which gives a cyclic layout.
  static Layout packed(const Grid& grid, const std::vector<std::int64_t>& shape,
                       std::string_view symmetry, std::string_view distribution);

  /// Of a tensor that keeps only the blocks that its charges allow, dealt evenly. With a
  /// `symmetry`, they are packed too. Its tile is one row of elements. docs/sectors.md is the
  /// manual.
  static Layout in_sectors(const Grid& grid, const Sectors& sectors,
                           std::string_view symmetry = {});

  /// For a SparseTensor, which takes the layouts of dense tensors too. Here the product of the
  /// extents may pass 64 bits, and of equally long modes the first is dealt.
  static Layout sparse(const Grid& grid, const std::vector<std::int64_t>& shape);
  static Layout sparse(const Grid& grid, const std::vector<std::int64_t>& shape,
                       std::string_view distribution);

  const Grid& grid() const { return grid_; }
  /// Of the full tensor.
  std::vector<std::int64_t> shape() const;
  /// Empty unless it is packed.
  std::string symmetry() const;
  /// In its canonical spelling. A partial one has none, and keeps its library's.
  std::string distribution() const;

  /// The extents of this rank's tile, as it is stored; all zero on a rank that holds none.
  std::vector<std::int64_t> local_shape() const;
  /// The number of elements in this rank's tile.
  std::size_t local_size() const;
  /// The index in the whole tensor of this rank's `local`-th index along `mode`, which is in no
  /// group. Not for a tensor in sectors.
  std::int64_t global_index(int mode, std::int64_t local) const;
  /// The way back; nothing if this rank does not hold that index.
  std::optional<std::int64_t> local_index(int mode, std::int64_t global) const;
  /// The index in the whole tensor of the element at this position of a contiguous tile; nothing if
  /// that is padding.
  std::optional<std::vector<std::int64_t>> index_at(std::size_t position) const;
  /// The rank, in the grid's communicator, that holds an element; of replicas, the mesh's first.
  int owner(const std::vector<std::int64_t>& index) const;

 private:
  friend struct detail::Access;

  Layout(std::shared_ptr<const detail::LayoutState> state, Grid grid)
      : grid_(std::move(grid)), state_(std::move(state)) {}

  Grid grid_;
  std::shared_ptr<const detail::LayoutState> state_;
};

}  // namespace redist

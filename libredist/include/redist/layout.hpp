#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "redist/grid.hpp"

namespace redist {
namespace detail {
struct LayoutState;
}

/// Which rank holds which elements of a tensor. Immutable and cheap to copy; never communicates.
class Layout {
 public:
  /// `distribution` is in the notation of docs/notation.md, such as "[(0),(1)]".
  Layout(const Grid& grid, const std::vector<std::int64_t>& shape, std::string_view distribution);

  /// Chooses an elemental-cyclic distribution that deals the longest modes, and has no replicas.
  Layout(const Grid& grid, const std::vector<std::int64_t>& shape);

  const Grid& grid() const { return grid_; }
  std::vector<std::int64_t> shape() const;
  /// In its canonical spelling.
  std::string distribution() const;

  /// The extents of this rank's tile; all zero on a rank that holds none.
  std::vector<std::int64_t> local_shape() const;
  /// The number of elements in this rank's tile.
  std::size_t local_size() const;
  /// The index in the whole tensor of this rank's `local`-th index along `mode`.
  std::int64_t global_index(int mode, std::int64_t local) const;
  /// The way back; nothing if this rank does not hold that index.
  std::optional<std::int64_t> local_index(int mode, std::int64_t global) const;
  /// The rank, in the grid's communicator, that holds an element; of replicas, the mesh's first.
  int owner(const std::vector<std::int64_t>& index) const;

 private:
  friend struct detail::Access;

  Grid grid_;
  std::shared_ptr<const detail::LayoutState> state_;
};

}  // namespace redist

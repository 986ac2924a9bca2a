#pragma once

#include "mpi/world.hpp"
#include "redist/redist.hpp"

namespace redist::testing {

/// This rank's tile of a matrix whose elements tell their indices.
inline std::vector<double> numbered(const Layout& layout) {
  std::vector<double> tile;
  for (Index j = 0; j < layout.local_shape()[1]; ++j) {
    for (Index i = 0; i < layout.local_shape()[0]; ++i) {
      tile.push_back(
          static_cast<double>(layout.global_index(0, i) + 10000 * layout.global_index(1, j)));
    }
  }
  return tile;
}

}  // namespace redist::testing

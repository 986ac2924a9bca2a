// What to choose where the caller gives no mesh or distribution.
#pragma once

#include "layout/distribution.hpp"

namespace redist::detail {

/// Up to four modes, of rising size: 12 processes are 2x2x3, and 256 are 4x4x4x4.
Mesh even_mesh(int processes);

/// Elemental-cyclic. Each mesh mode goes to the tensor mode with most indices a process.
Distribution even_distribution(const Mesh& mesh, const Shape& shape);
/// The same, but of equal modes the first, by which nonzeros are sorted.
Distribution even_sparse_distribution(const Mesh& mesh, const Shape& shape);

}  // namespace redist::detail

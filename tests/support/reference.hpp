// The definitions of docs/notation.md, written out literally. Expected values come from here, never
// from the library's own index arithmetic.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "layout/distribution.hpp"

namespace redist::testing {

using detail::count_of;
using detail::Distribution;
using detail::Index;
using detail::Mesh;
using detail::ModeDistribution;
using detail::ModeList;
using detail::Shape;

/// For each tensor mode, the indices held, rising.
using Held = std::vector<std::vector<Index>>;

std::vector<Index> indices_held(const ModeDistribution& mode, int rank, int ranks, Index extent);
/// Nothing for a rank off the pinned slice or outside the mesh.
std::optional<Held> tile_of(const Mesh& mesh, const Distribution& distribution, const Shape& shape,
                            int rank);
Index size_of(const std::optional<Held>& tile);

/// Calls visit(local index, global index) for each element of a tile, mode 0 fastest.
void for_each_element(const std::optional<Held>& tile,
                      const std::function<void(const Shape&, const Shape&)>& visit);
/// All of a tensor, as a tile.
Held whole(const Shape& shape);
/// The number of an element, mode 0 fastest.
Index number_of(const Shape& index, const Shape& shape);

}  // namespace redist::testing

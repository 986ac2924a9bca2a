// Distributions as JAX and PyTorch write them, and what those mean. docs/other-libraries.md is the
// manual.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "layout/distribution.hpp"

namespace redist::detail {

enum class Dialect { own, jax, pytorch };

/// PyTorch's Shard or _StridedShard, on one mesh mode.
struct ShardPlacement {
  int mesh_mode;
  /// A negative one counts from the last.
  int tensor_mode;
  Index split_factor = 1;
};

/// A distribution in any dialect. Only the library's own fixes the tensor's order.
struct Spelling {
  Dialect dialect = Dialect::own;
  /// For JAX, its leading modes.
  Distribution distribution{};
  /// For PyTorch, by rising mesh mode.
  std::vector<ShardPlacement> shards{};
  /// Rising. Processes that differ on these mesh modes hold terms of one tile, and not replicas.
  ModeList partial{};
  /// How those are reduced: sum, avg, max, min or product.
  std::string reduction = "sum";

  /// The fewest modes that the tensor can have.
  int least_order() const;
  /// Without the partial mesh modes. Without a shape, the mesh is taken to divide the extents.
  Distribution meaning(const Mesh& mesh, int order, const std::optional<Shape>& shape) const;
};

/// As its library would write it.
std::string to_string(const Spelling& spelling, const Mesh& mesh);

/// A spelling in `dialect` that means just this, if it is plain that there is one.
std::optional<Spelling> respelled(const Distribution& distribution, Dialect dialect,
                                  const Mesh& mesh, const std::optional<Shape>& shape);

}  // namespace redist::detail

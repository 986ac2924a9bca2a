#pragma once

#include <optional>
#include <vector>

#include "layout/mesh.hpp"

namespace redist::detail {

/// Which ranks take a mesh's places. By default the first ones, with mode 0 fastest.
struct RankOrder {
  bool row_major = false;
  /// By place, mode 0 fastest.
  std::optional<std::vector<int>> listed{};

  bool operator==(const RankOrder&) const = default;
};

/// By place, the rank. Throws if a list has the wrong length.
std::vector<int> ranks_of(const Mesh& mesh, const RankOrder& order);
/// By rank, the place or -1; empty if every rank is at its own number. Throws on bad ranks.
std::vector<int> seats_of(const Mesh& mesh, const RankOrder& order, int ranks);

}  // namespace redist::detail

#pragma once

#include <optional>
#include <vector>

#include "layout/mesh.hpp"
#include "layout/nodes.hpp"

namespace redist::detail {

/// Which ranks take a mesh's places. By default the first ones, with mode 0 fastest.
struct RankOrder {
  bool row_major = false;
  /// By place, mode 0 fastest.
  std::optional<std::vector<int>> listed{};
  /// Those ranks then fill boxes of this size, node by node.
  std::optional<std::vector<int>> node_mesh{};

  bool operator==(const RankOrder&) const = default;
};

/// By place, the rank. Throws if a list or a node mesh does not fit.
std::vector<int> ranks_of(const Mesh& mesh, const RankOrder& order, const Nodes& nodes = {});
/// By rank, the place or -1; empty if every rank is at its own number. Throws on bad ranks.
std::vector<int> seats_of(const Mesh& mesh, const RankOrder& order, int ranks,
                          const Nodes& nodes = {});
/// The way back: by place, the rank.
std::vector<int> seated_ranks(const std::vector<int>& seats, const Mesh& mesh);

/// A mesh cut into equal boxes, which are filled one after another, each with mode 0 fastest.
class NodeBoxes {
 public:
  /// Throws unless `node_mesh` divides the mesh mode by mode.
  NodeBoxes(const Mesh& mesh, const std::vector<int>& node_mesh);

  /// The place that is filled at this turn.
  int place(int turn) const;

 private:
  Mesh box_;
  Mesh boxes_;
};

}  // namespace redist::detail

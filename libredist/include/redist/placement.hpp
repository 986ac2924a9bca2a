// Choosing which rank takes which place of a mesh. docs/clusters.md is the manual.
#pragma once

#include <vector>

#include "redist/layout.hpp"
#include "redist/options.hpp"

namespace redist {

/// A redistribution that a program is going to run.
struct Move {
  Layout from;
  Layout to;
  Options options{};
  /// How much it counts beside the others: how often it runs, say.
  double weight = 1;
};

struct Placement {
  /// The moves' own grid if no placement is better.
  Grid grid;
  /// The box of the mesh that a node holds, as for Grid::by_nodes; empty if none is better.
  std::vector<int> node_mesh;
  /// The elements that pass between nodes, summed over the moves with their weights.
  double volume_before;
  double volume_after;
};

/// Collective. The same mesh on the same ranks, seated so that these moves send least between
/// nodes. All their layouts must be on one grid.
Placement place_on_nodes(const std::vector<Move>& moves);

/// Collective. `to`, with its tiles dealt to the ranks so that most of the data stays where `from`
/// has it. The result has a grid of its own, unless nothing is gained.
Layout relabel(const Layout& from, const Layout& to, const Options& options = {});

}  // namespace redist

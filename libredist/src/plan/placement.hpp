// Node-aware placement, after "Optimizing Distributed Tensor Contractions using Node-Aware
// Processor Grids": which box of the mesh each node should hold, so that least passes between
// nodes.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "plan/plan.hpp"

namespace redist::detail {

struct WeightedPlan {
  const Problem* problem;
  const Plan* plan;
  double weight = 1;
};

struct NodeMeshChoice {
  /// The box; empty where the ranks should stay as they are.
  std::vector<int> node_mesh{};
  /// Between all nodes, in Problem::measure, summed over the plans with their weights.
  double volume_before = 0;
  double volume_after = 0;
  /// The volumes were counted on all nodes, and not estimated from some.
  bool counted = true;
  std::string note{};
};

/// At least one plan. All must have one mesh and seating.
NodeMeshChoice best_node_mesh(std::span<const WeightedPlan> plans);

}  // namespace redist::detail

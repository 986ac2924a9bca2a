// How much of a step passes between nodes.
#pragma once

#include <functional>
#include <vector>

#include "plan/cost.hpp"

namespace redist::detail {

/// One rank's places in the source's and the target's mesh, or -1.
struct Seats {
  int source;
  int target;
};

/// DirectVolumes is counted on all nodes where that is quick, and on some of them otherwise.
struct NodeSample {
  std::vector<std::vector<Seats>> nodes;
  int nodes_in_all = 1;
  /// Of a node's ranks, only one in so many is looked at as a receiver.
  int receiver_step = 1;
};

/// `work` bounds the pairs of ranks that the sample's nodes hold.
NodeSample sample_nodes(int nodes, Index work, const std::function<std::vector<Seats>(int)>& on);
/// For a problem on two nodes or more, as it is seated.
NodeSample sample_nodes(const Problem& problem, Index work);

/// Enough for a plan's cost.
inline constexpr Index kQuickSampleWork = Index{1} << 16;

struct Crossing {
  /// Between all nodes together.
  double total = 0;
  /// Into or out of the busiest node.
  double busiest = 0;
};

/// How the groups over some mesh modes lie on an average node.
struct Occupancy {
  double ranks = 0;
  /// The groups that have members there.
  double groups = 0;
  /// The sum over those of their members there, squared.
  double pairs = 0;
};

Occupancy occupancy_of(const NodeSample& sample, const Mesh& mesh, MeshModes over);

/// For a rule's collective, as the MPI transport runs it, on one node of many. Every rank of a
/// permutation is taken to leave its node, unless no group does.
Crossing collective_crossing(Collective collective, int group, double tile,
                             const Occupancy& occupancy);

/// For pieces that go straight to where they are needed, from the receiver's node if they can.
/// Groups are the processes that differ only on `over`; without it, all are one group.
Crossing exchange_crossing(const Problem& problem, const Partition& source, const Partition& target,
                           TensorModes summing, const std::optional<ModeList>& over,
                           const NodeSample& sample);

}  // namespace redist::detail

// What it takes to fill a buffer from a refolded tensor, or to empty one into it.
#pragma once

#include "contract/compile/move_costs.hpp"

namespace redist::detail {

struct RefoldRoute {
  /// The elements that a rank sends or receives, and its messages, if it refolds directly.
  Cost exchange;
  double seconds = 0;
  /// Where that is quicker, the engine moves the tensor while it is packed, to or from a stopover
  /// in this distribution, and the refolding is local.
  std::optional<CompactDistribution> stopover{};
  /// For a target's stopover, the mesh modes whose processes each have a term of it.
  MeshModes terms = 0;
};

/// The tensor is dealt as `own` and the view as `there`. A target's view has terms along `summing`.
/// A stopover has at most `room` bytes.
RefoldRoute refold_route(const Statements& statements, const DistributionCoder& coder,
                         MoveCosts& costs, const Mention& mention, const CompactDistribution& own,
                         const CompactDistribution& there, MeshModes summing, double room);

}  // namespace redist::detail

// Chooses, all together, each operation's distribution and those of the tensors that have none.
//
// An operation gives each mesh mode to one of its indices, or to none, and its tensors are moved to
// match (the dissertation's Section 3.4). Stationary A, B and C are the choices that leave one
// tensor as it is; 2.5D and 3D algorithms are others.
#pragma once

#include <vector>

#include "contract/compile/compact_distribution.hpp"
#include "contract/language/statements.hpp"
#include "rules/rule.hpp"

namespace redist::detail {

struct Layouts {
  std::vector<CompactDistribution> tensors;
  /// Over Operation::indices().
  std::vector<CompactDistribution> operations;
};

struct SearchRoom {
  /// The largest tile, in bytes, of a copy that is kept for a second use, or from run to run.
  double largest_kept = 0;
  /// The same for a temporary with replicas.
  double largest_replica = 0;
  /// And for an operation's buffers.
  double buffers = 0;
  /// And for a packed tensor's copy on its way to or from a refolding.
  double largest_stopover = 0;
};

/// Bounded by work done, so that all ranks choose alike.
Layouts search_layouts(const Statements& statements, DistributionCoder& coder,
                       const std::vector<Rule>& rules, const SearchRoom& room);

}  // namespace redist::detail

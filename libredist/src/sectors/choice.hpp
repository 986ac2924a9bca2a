// How the ranks share an operation, by the cost model. One choice serves all its blocks. A pure
// function, so that all ranks agree, and so that any mesh can be studied without running on it.
#pragma once

#include "plan/cost.hpp"
#include "sectors/operation.hpp"

namespace redist::detail {

/// Where a rank finds an operand's elements, or leaves its terms.
enum class Reach {
  own_tile,
  /// A copy of the tuples that it needs in one turn.
  partial_copy,
  /// A copy of the whole tensor, which other operations may use too.
  whole_copy,
};

struct SectorChoice {
  struct Use {
    Reach reach = Reach::own_tile;
    /// Estimates for one rank: the partial copy, and all that travels for it.
    double copy_bytes = 0;
    double moved_bytes = 0;
    double messages = 0;
  };

  /// By fold.
  std::vector<DealtFold> dealt{};
  /// A rank works on one of so many parts of its share at a time. The last fold turns fastest.
  Shape turns{};
  /// Along the other mesh modes, only the processes at the target's root work.
  MeshModes working = 0;
  /// By operand.
  std::vector<Use> uses{};
  /// On all ranks together.
  double points = 0;
  /// What it needs on a rank: the partial copies, and tables.
  double bytes = 0;
};

struct SectorRoom {
  /// For partial copies and tables. Turns are taken until they fit, if they can.
  double bytes = 0;
  /// By operand, the part of a whole copy's price that this operation has to pay, if it may have
  /// one.
  std::array<std::optional<double>, 3> whole_shares{};
};

SectorChoice choose(const SectorOperation& operation, const CostModel& costs,
                    const SectorRoom& room);

/// What travels for a whole copy.
SectorChoice::Use whole_copy_of(const SectorOperand& operand);

}  // namespace redist::detail

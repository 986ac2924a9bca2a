// Lower bounds on what it costs to get from a distribution to the goal. They steer the search, and
// let it stop long before it has seen every distribution. docs/planning.md gives the argument.
#pragma once

#include <array>

#include "plan/cost.hpp"
#include "rules/arrangement.hpp"

namespace redist::detail {

class CostLeft {
 public:
  CostLeft() = default;
  /// `least_tile` is the result shared evenly by all processes, and `goal_tile` the largest tile at
  /// the goal. `problem` must outlive this.
  CostLeft(const Problem& problem, const std::vector<const Rule*>& rules, const Arrangement& goal,
           double least_tile, double goal_tile);

  /// For the paths without a permutation, and for those with one.
  std::array<Cost, 2> operator()(const Arrangement& now) const;

 private:
  struct Difference;

  Difference difference(const Arrangement& now) const;
  double lacking(const Difference& difference) const;

  const Problem* problem_ = nullptr;
  Arrangement goal_;
  double least_tile_ = 0;
  /// The product of the mesh modes that the goal does not distribute.
  Index goal_spare_ = 1;
  /// What the last step to communicate costs beyond that of an even deal.
  double rounding_ = 0;
  bool goal_pins_ = false;
  /// Permutations apart, every rule only drops or appends mesh modes at the end of a list.
  bool lists_are_stacks_ = true;
  bool changes_blocks_ = false;
};

}  // namespace redist::detail

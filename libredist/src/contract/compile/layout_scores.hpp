// What a choice of layouts costs, as the search for them compares it.
#pragma once

#include "contract/compile/layout_search.hpp"
#include "contract/compile/move_costs.hpp"

namespace redist::detail {

struct Score {
  /// How far products are from the variant that was asked for.
  int faults = 0;
  double seconds = 0;

  Score operator+(const Score& other) const {
    return {faults + other.faults, seconds + other.seconds};
  }
  bool is_within(const Score& other, double slack) const {
    return faults != other.faults ? faults < other.faults : seconds < other.seconds * (1 + slack);
  }
};

/// The one that the variant asked for leaves in place.
std::optional<int> stationary_operand(const Statements& statements, const Operation& operation);

class LayoutScores {
 public:
  struct Use {
    int operation;
    int operand;
    /// The same for those that refold the tensor alike.
    int view = 0;
  };

  /// `layouts` are those that it scores, as they are at each call.
  LayoutScores(const Statements& statements, DistributionCoder& coder,
               const std::vector<Rule>& rules, const SearchRoom& room, const Layouts& layouts);

  /// Of these operations, and of all moves from and to their tensors.
  Score of(const std::vector<int>& operations);
  /// From now on, in place of guesses.
  void ask_the_planner() { costs_.ask_the_planner(); }
  /// The moves so far, which measure the work done.
  Index priced() const { return priced_; }

  /// An operation reads before it writes. Diagonals are left out.
  const std::vector<Use>& uses(int tensor) const { return uses_[tensor]; }
  const Mention& mention_of(const Use& use) const {
    return statements_.operations[use.operation].tensors[use.operand];
  }

 private:
  CompactDistribution working(const Use& use) const;
  double bytes(const Mention& mention, const CompactDistribution& compact) const;
  int faults(int number) const;
  Score operation_score(int number) const;
  double repeated_moves(int number) const;
  Score tensor_score(int tensor);

  const Statements& statements_;
  DistributionCoder& coder_;
  const SearchRoom& room_;
  const Layouts& now_;
  CostModel model_ = statements_.costs();
  MoveCosts costs_;
  // By operation.
  std::vector<std::string> indices_;
  std::vector<Shape> extents_;
  // By tensor.
  std::vector<std::vector<Use>> uses_;
  std::vector<double> even_tiles_;
  Index priced_ = 0;

  // Kept only to save allocations.
  std::vector<std::pair<CompactDistribution, int>> kept_;
  std::vector<int> touched_;
};

}  // namespace redist::detail

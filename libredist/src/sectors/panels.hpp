// A turn's work as matrix products, one for each choice of charges that the laws allow, in panels
// that the cache holds.
#pragma once

#include "sectors/tables.hpp"

namespace redist::detail {

/// The memory orders of an operation's panels, which follow those of its largest operands.
struct PanelOrders {
  explicit PanelOrders(const SectorOperation& operation);

  /// By group, its folds from the fastest.
  ByGroup<std::vector<int>> folds;
  /// By operand, its three groups from the fastest.
  std::vector<std::array<int, 3>> groups;
  /// By operand, all folds from the fastest.
  std::vector<std::vector<int>> all_folds;
};

/// Some positions of a fold's part, all of one kind.
struct KindSpan {
  int kind;
  Index first;
  Index count;
};

/// A panel's extent along one group: boxes, one after another.
struct PanelSide {
  /// By box, and fold in the group's order.
  std::vector<KindSpan> spans{};
  /// Where each box starts, and then the end.
  Shape starts{0};
  /// Along the whole matrix.
  Index offset = 0;

  Index length() const { return starts.back(); }
  int boxes() const { return count_of(starts) - 1; }
};

/// Its loops run over the batch, the outer group, the inner one and the sum.
struct ChargeProduct {
  ByGroup<std::shared_ptr<const std::vector<PanelSide>>> sides{};
  ByGroup<Index> lengths{};
  int outer = kRows;
  /// By operand: its panels are kept through the loop over the group that it lacks.
  std::array<bool, 3> keeps{};
  /// By operand, the elements that its panels need at once.
  std::array<Index, 3> room{};

  int inner() const { return kRows + kColumns - outer; }
};

std::vector<ChargeProduct> products_of(const SectorOperation& operation, const PanelOrders& orders,
                                       const std::vector<FoldPart>& parts);

}  // namespace redist::detail

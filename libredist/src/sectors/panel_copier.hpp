// Gathers an operand's panels from its blocks, or scatters the target's into them. Groups are
// unfolded and folded on the way, so that an unfolded tensor is never larger than the cache.
#pragma once

#include "sectors/panels.hpp"
#include "sectors/placed_tile.hpp"
#include "sectors/sweep_kernels.hpp"

namespace redist::detail {

class PanelCopier {
 public:
  /// With a table for each stored fold. The first two must outlive this.
  PanelCopier(const SectorOperation& operation, const PanelOrders& orders, int operand,
              std::vector<FoldTable> tables);

  /// `strides` are the panel's, in elements.
  void copy(const PlacedTile& tile, const ByGroup<const PanelSide*>& sides,
            const ByGroup<Index>& strides, std::byte* panel);
  /// Where an input's panel lies in the tile just as it would be gathered, if it does.
  std::byte* find(const PlacedTile& tile, const ByGroup<const PanelSide*>& sides,
                  const ByGroup<Index>& strides);

 private:
  /// A fold of the operation, in the box at hand.
  struct BoxAxis {
    KindSpan span{0, 0, 1};
    Index panel_step = 0;
    /// The stored folds that take indices from it, and its step in the first one's table.
    std::vector<int> tables{};
    Index entry_step = 0;
  };

  void enter_box(int group, int box);
  void find_block();
  void copy_boxes(int level, Index panel_offset);
  void copy_box(Index panel_offset);
  void split_shared_axes(Index panel_offset);
  int best_inner_axis() const;
  void sweep_box(Index panel_offset);
  /// Repeats the lines, or the rows, along an axis.
  static void repeat(std::vector<TableSweep::Line>& lines, const BoxAxis& axis);
  void repeat_rows(const BoxAxis& axis);
  /// Lists in `lines_` the entries of a table for the box, but for one axis.
  void list_entries(int table, int left_out);
  void multiply_rows(int table);

  const SectorLayout& layout_;
  const PanelOrders& orders_;
  int operand_;
  Index size_;
  std::vector<FoldTable> tables_;
  SweepKernel kernel_;
  TableSweep sweep_;
  /// By fold.
  std::vector<BoxAxis> axes_;

  // Of the call at hand.
  const PlacedTile* tile_ = nullptr;
  const ByGroup<const PanelSide*>* sides_ = nullptr;
  ByGroup<Index> strides_{};
  // Of the box at hand. Without a block, it is all zeros.
  std::optional<Index> block_start_;
  PerMode<Index> steps_{};
  PerMode<std::optional<Index>> runs_{};
  std::vector<TableSweep::Line> lines_;
  std::vector<TableSweep::Row> rows_;
};

}  // namespace redist::detail

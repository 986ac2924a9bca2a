#include "sectors/panel_copier.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

// What an element costs more, as a part of the least: if the innermost loop skips through the
// panel, or through the tile; and once for each run of that loop.
constexpr double kSkipsInPanel = 0.7;
constexpr double kSkipsInTile = 1;
constexpr double kStartsALoop = 8;

TableSweep::Way way_of(const SectorOperation& operation, int operand) {
  if (operand != kTensorC) return TableSweep::Way::gather;
  return operation.adds ? TableSweep::Way::add : TableSweep::Way::replace;
}

}  // namespace

PanelCopier::PanelCopier(const SectorOperation& operation, const PanelOrders& orders, int operand,
                         std::vector<FoldTable> tables)
    : layout_(*operation.operands[operand].layout),
      orders_(orders),
      operand_(operand),
      size_(operation.operands[operand].algebra.size),
      tables_(std::move(tables)),
      kernel_(
          sweep_kernel_for(operation.operands[operand].algebra, operation.operands[operand].own)),
      sweep_{way_of(operation, operand), &operation.operands[operand].algebra,
             &operation.operands[operand].own},
      axes_(operation.folds.size()) {
  for (int table = 0; table < count_of(tables_); ++table) {
    for (const FoldTable::Source& source : tables_[table].sources) {
      BoxAxis& axis = axes_[source.fold];
      if (axis.tables.empty()) axis.entry_step = source.step;
      axis.tables.push_back(table);
    }
  }
}

void PanelCopier::copy(const PlacedTile& tile, const ByGroup<const PanelSide*>& sides,
                       const ByGroup<Index>& strides, std::byte* panel) {
  tile_ = &tile;
  sides_ = &sides;
  strides_ = strides;
  sweep_.tile = tile.data;
  sweep_.panel = panel;
  copy_boxes(2, 0);
}

std::byte* PanelCopier::find(const PlacedTile& tile, const ByGroup<const PanelSide*>& sides,
                             const ByGroup<Index>& strides) {
  tile_ = &tile;
  sides_ = &sides;
  strides_ = strides;
  for (const int group : orders_.groups[operand_]) {
    if (sides[group]->boxes() != 1) return nullptr;
    enter_box(group, 0);
  }
  find_block();
  if (!block_start_) return nullptr;
  Index offset = *block_start_;
  for (int table = 0; table < count_of(tables_); ++table) {
    const std::optional<Index>& run = runs_[table];
    if (!run) return nullptr;
    offset += (axes_[tables_[table].sources[0].fold].span.first + *run) * steps_[table];
  }
  const auto is_in_step = [&](const BoxAxis& axis) {
    return axis.span.count == 1 ||
           (axis.tables.size() == 1 && steps_[axis.tables[0]] == axis.panel_step);
  };
  return std::all_of(axes_.begin(), axes_.end(), is_in_step) ? tile.data + offset : nullptr;
}

void PanelCopier::enter_box(int group, int box) {
  const std::vector<int>& folds = orders_.folds[group];
  Index step = strides_[group] * size_;
  for (std::size_t place = 0; place < folds.size(); ++place) {
    BoxAxis& axis = axes_[folds[place]];
    axis.span = (*sides_)[group]->spans[box * folds.size() + place];
    axis.panel_step = step;
    step *= axis.span.count;
  }
}

void PanelCopier::copy_boxes(int level, Index panel_offset) {
  if (level < 0) return copy_box(panel_offset);
  const int group = orders_.groups[operand_][level];
  const PanelSide& side = *(*sides_)[group];
  for (int box = 0; box < side.boxes(); ++box) {
    enter_box(group, box);
    copy_boxes(level - 1, panel_offset + side.starts[box] * strides_[group] * size_);
  }
}

void PanelCopier::find_block() {
  PerMode<int> sectors;
  for (int table = 0; table < count_of(tables_); ++table) {
    Index kinds = 0;
    for (const FoldTable::Source& source : tables_[table].sources)
      kinds += axes_[source.fold].span.kind * source.kind_step;
    sectors[table] = tables_[table].sectors[kinds];
    runs_[table] = tables_[table].runs[kinds];
  }
  const int block = layout_.block_of(sectors.data());
  block_start_.reset();
  if (block >= 0) block_start_ = tile_->place_block(layout_, block, size_, steps_.data());
}

void PanelCopier::copy_box(Index panel_offset) {
  find_block();
  if (block_start_) {
    split_shared_axes(panel_offset);
  } else if (sweep_.way == TableSweep::Way::gather) {
    sweep_box(panel_offset);
  }
}

/// A sweep takes each axis through one table, so those with several go a point at a time.
void PanelCopier::split_shared_axes(Index panel_offset) {
  for (BoxAxis& axis : axes_) {
    const KindSpan whole = axis.span;
    if (axis.tables.size() < 2 || whole.count == 1) continue;
    for (Index point = 0; point < whole.count; ++point) {
      axis.span = {whole.kind, whole.first + point, 1};
      split_shared_axes(panel_offset + point * axis.panel_step);
    }
    axis.span = whole;
    return;
  }
  sweep_box(panel_offset);
}

int PanelCopier::best_inner_axis() const {
  int best = -1;
  double least = 0;
  for (const int fold : orders_.all_folds[operand_]) {
    const BoxAxis& axis = axes_[fold];
    if (axis.span.count == 1) continue;
    const bool skips = block_start_ && !axis.tables.empty() && steps_[axis.tables[0]] != size_;
    const double cost = (axis.panel_step != size_ ? kSkipsInPanel : 0) +
                        (skips ? kSkipsInTile : 0) +
                        kStartsALoop / static_cast<double>(axis.span.count);
    if (best >= 0 && cost >= least) continue;
    best = fold;
    least = cost;
  }
  return best;
}

void PanelCopier::repeat(std::vector<TableSweep::Line>& lines, const BoxAxis& axis) {
  const Index before = std::ssize(lines);
  lines.resize(before * axis.span.count);
  for (Index at = before; at < std::ssize(lines); ++at)
    lines[at] = {lines[at - before].entry + axis.entry_step,
                 lines[at - before].panel + axis.panel_step};
}

void PanelCopier::repeat_rows(const BoxAxis& axis) {
  const Index before = std::ssize(rows_);
  rows_.resize(before * axis.span.count);
  for (Index at = before; at < std::ssize(rows_); ++at) {
    rows_[at] = rows_[at - before];
    rows_[at].panel += axis.panel_step;
  }
}

void PanelCopier::list_entries(int table, int left_out) {
  Index first = 0;
  for (const FoldTable::Source& source : tables_[table].sources)
    first += axes_[source.fold].span.first * source.step;
  lines_.assign(1, {first, 0});
  for (const FoldTable::Source& source : tables_[table].sources) {
    if (source.fold != left_out) repeat(lines_, axes_[source.fold]);
  }
}

void PanelCopier::multiply_rows(int table) {
  list_entries(table, -1);
  const Index before = std::ssize(rows_);
  rows_.resize(before * lines_.size());
  // Backwards, since the rows so far are the first to be replaced.
  for (Index line = std::ssize(lines_) - 1; line >= 0; --line) {
    const Index at = lines_[line].entry;
    const std::optional<Index>& run = runs_[table];
    const FoldTable::Entry entry = run ? FoldTable::Entry{static_cast<std::int32_t>(at + *run), 1}
                                       : tables_[table].entries[at];
    const Index in_tile = entry.factor == 0 ? 0 : entry.number * steps_[table];
    for (Index row = 0; row < before; ++row) {
      rows_[line * before + row] = {rows_[row].tile + in_tile,
                                    rows_[row].panel + lines_[line].panel,
                                    rows_[row].factor * entry.factor};
    }
  }
}

void PanelCopier::sweep_box(Index panel_offset) {
  const int inner = best_inner_axis();
  const BoxAxis point;
  const BoxAxis& axis = inner >= 0 ? axes_[inner] : point;
  const int table = block_start_ && !axis.tables.empty() ? axis.tables[0] : -1;
  rows_.assign(1, {block_start_.value_or(0), panel_offset, block_start_ ? 1 : 0});
  sweep_.entries = nullptr;
  if (const std::optional<Index> run = table >= 0 ? runs_[table] : std::nullopt) {
    rows_[0].tile += (axis.span.first + *run) * steps_[table];
  } else if (table >= 0) {
    sweep_.entries = tables_[table].entries.data();
  }
  for (int other = 0; other < count_of(tables_) && block_start_; ++other) {
    if (other != table) multiply_rows(other);
  }
  for (const int fold : orders_.all_folds[operand_]) {
    if (fold != inner && (axes_[fold].tables.empty() || !block_start_)) repeat_rows(axes_[fold]);
  }
  lines_.assign(1, {0, 0});
  if (sweep_.entries != nullptr) list_entries(table, inner);
  sweep_.rows = rows_;
  sweep_.lines = lines_;
  sweep_.count = axis.span.count;
  sweep_.panel_step = axis.panel_step;
  sweep_.tile_step = table >= 0 ? steps_[table] : 0;
  sweep_.entry_step = axis.entry_step;
  kernel_(sweep_);
}

}  // namespace redist::detail

// The innermost loops between a tile in sectors and a panel.
#pragma once

#include "sectors/tables.hpp"

namespace redist::detail {

/// For each row, line and point along it: panel = factor * tile, or the other way. The rows share
/// the reading of a table. Offsets and steps are in bytes.
struct TableSweep {
  enum class Way { gather, replace, add };
  struct Line {
    /// In entries.
    Index entry;
    Index panel;
  };
  struct Row {
    Index tile;
    Index panel;
    /// With 0, a gather writes zeros.
    Index factor;
  };

  Way way;
  const Algebra* algebra;
  /// Whose zero to write.
  const Algebra* own;
  std::byte* tile = nullptr;
  std::byte* panel = nullptr;
  std::span<const Row> rows{};
  std::span<const Line> lines{};
  Index count = 1;
  Index panel_step = 0;
  /// For each of an entry's number.
  Index tile_step = 0;
  /// Without any, the points' numbers count up from 0.
  const FoldTable::Entry* entries = nullptr;
  Index entry_step = 0;
};

using SweepKernel = void (*)(const TableSweep&);
SweepKernel sweep_kernel_for(const Algebra& algebra, const Algebra& own);

}  // namespace redist::detail

// From operations on tensors in sectors to steps, the copies that they share, and memory. A pure
// function, as compile is.
#pragma once

#include "contract/compile/compile.hpp"
#include "sectors/choice.hpp"

namespace redist::detail {

struct SectorProgram {
  /// Of a whole tensor, on every rank. It is fetched before its first step; or it collects terms,
  /// which are added to the tensor after its last.
  struct WholeCopy {
    int tensor;
    bool collects;
    SectorOperand operand;
    Interval life;
    Index offset = 0;
  };

  /// One for each operation.
  struct Step {
    SectorOperation operation;
    SectorChoice choice{};
    // By operand: its whole copy, if it has one, and the room for a partial one in the arena.
    std::array<int, 3> whole_copies{-1, -1, -1};
    std::array<Interval, 3> rooms{};
  };

  Statements statements;
  // By tensor. Temporaries lie in the arena.
  std::vector<std::shared_ptr<const SectorLayout>> layouts{};
  std::vector<Index> offsets{};
  std::vector<WholeCopy> whole_copies{};
  std::vector<Step> steps{};
  // Bytes on one rank.
  Index given_bytes = 0;
  Index arena_bytes = 0;
  Index table_bytes = 0;

  Index peak_bytes() const {
    return saturating_sum(given_bytes, saturating_sum(arena_bytes, table_bytes));
  }
  /// On all ranks together.
  double flops() const;
  /// Estimated, in bytes.
  Cost communication() const;
};

/// Throws MemoryShortage if the options' memory limit is too small.
SectorProgram compile_sectors(const Statements& statements);

std::string describe(const SectorProgram& program);

}  // namespace redist::detail

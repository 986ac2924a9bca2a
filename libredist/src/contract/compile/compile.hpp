// From operations to steps with their layouts, blocks, plans and memory. A pure function, so that
// all ranks agree, and so that any mesh can be studied without running on it.
#pragma once

#include "contract/compile/step.hpp"
#include "plan/placement.hpp"
#include "redist/error.hpp"

namespace redist::detail {

struct Compiled {
  /// Every tensor has its distribution and memory order, and there may be more temporaries.
  Statements statements;
  /// Those of the first run only come first.
  std::vector<CompiledStep> steps{};
  /// By tensor, where a temporary lies in the arena.
  std::vector<Index> offsets{};
  // Bytes on one rank, at most. The arena holds the temporaries and the buffers.
  Index given_bytes = 0;
  Index arena_bytes = 0;
  Index intermediate_bytes = 0;

  Index peak_bytes() const { return given_bytes + arena_bytes + intermediate_bytes; }
  // Of each run after the first.
  /// On all ranks together.
  double flops() const;
  /// The cost model's, of all moves, in bytes.
  Cost communication() const;
  NodeMeshChoice placement() const;
};

/// A memory limit is too small.
struct MemoryShortage : InputError {
  MemoryShortage(Index least_bytes, Index limit);

  Index least;
};

/// Throws InputError for those that only a move takes.
void check_statement_options(const Options& options);

/// Unless the operations are taken `together`, nothing is hoisted or shared between them. Throws
/// MemoryShortage if the options' memory limit is too small.
Compiled compile(const Statements& statements, bool together = true);

/// Each step in the dissertation's notation.
std::string describe_steps(const Compiled& compiled);
/// With the mesh and the totals.
std::string describe(const Compiled& compiled);

}  // namespace redist::detail

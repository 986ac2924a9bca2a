// One operation as it runs: the template of the dissertation's Section 3.4, in a loop over blocks.
#pragma once

#include <algorithm>

#include "contract/language/statements.hpp"
#include "layout/blocks.hpp"
#include "plan/plan.hpp"

namespace redist::detail {

/// One of a step's tensors, as the local computation needs it.
struct Working {
  /// Of the tensor's modes. A target's terms are told apart by Step::summed.
  Distribution distribution;
  /// That is not the tensor's own distribution, or it is refolded.
  bool moved = false;
  /// It is copied or converted from or to a buffer, a block at a time. Otherwise the tensor's own
  /// memory serves.
  bool buffered = false;
  /// Of the buffer or the tensor.
  std::vector<int> memory_order{};
  /// In the arena.
  Index offset = 0;
  /// It has a second buffer, right after the first, which moves while the other is in use.
  bool is_doubled = false;
  /// Of refolding all of it once, in elements.
  Cost exchange{};
};

/// A redistribution that a step makes, for its first block.
struct StepMove {
  /// Of the step's tensors; 0 for a move into the target.
  int operand;
  Problem problem;
  Plan plan;
  double runs;
  /// The runs, with shorter blocks counted by their share.
  double weight;
};

struct CompiledStep {
  Operation operation;
  /// All indices, the outermost loop's first, with their extents, distributions and block lengths.
  std::string indices{};
  Shape extents{};
  std::vector<ModeDistribution> dealt{};
  Shape lengths{};
  /// The summed indices that are distributed.
  std::string summed{};
  /// By operand, for a product or a function.
  std::vector<Working> working{};
  /// "stationary C"
  std::string variant{};
  std::vector<StepMove> moves{};

  bool overlaps() const {
    return std::any_of(working.begin(), working.end(),
                       [](const Working& one) { return one.is_doubled; });
  }
  Index blocks(int index) const { return blocks_along(extents[index], lengths[index]); }
  std::vector<Interval> block(Index number) const { return block_at(extents, lengths, number); }
};

/// Decides which tensors go through buffers, and the memory orders that are still open, so that the
/// local computation and the copies take least time. Every tensor has its distribution by now.
CompiledStep derive_step(Statements& statements, const Operation& operation,
                         const Distribution& dealt);

/// `extents` are by step.indices, and `strides` by operand and mode.
LocalLoops loops_of(const Statements& statements, const CompiledStep& step, const Shape& extents,
                    const std::vector<Shape>& strides);

/// The same for the largest tiles of a block with these local extents.
double local_seconds(const Statements& statements, const CompiledStep& step, const Shape& extents);

// The two ends of an operand's move.
Algebra source_algebra(const Statements& statements, const Operation& operation, int operand);
Algebra target_algebra(const Statements& statements, const Operation& operation, int operand);

Partition partition_of(const Statements& statements, int tensor);

}  // namespace redist::detail

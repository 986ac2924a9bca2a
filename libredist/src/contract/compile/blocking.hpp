// Cutting a step into blocks, so that its buffers are small (the dissertation's Section 3.2.2).
#pragma once

#include "contract/compile/step.hpp"

namespace redist::detail {

/// The quickest blocks found whose buffers take at most `limit` bytes, or else the smallest. They
/// shrink further, to about the size of a cache, while that is nearly free. Between nodes, a
/// product gets blocks and second buffers with which its moves overlap its arithmetic.
void choose_blocks(const Statements& statements, CompiledStep& step, Index limit);

/// 0 for an operand without a buffer.
Index buffer_bytes(const Statements& statements, const CompiledStep& step, int operand);
/// How often an operand's buffer is filled or emptied.
double runs_of(const CompiledStep& step, int operand);
/// Of all those times, in bytes; nothing for an operand that is not refolded.
Cost refolding_cost(const Statements& statements, const CompiledStep& step, int operand);

/// The mean size of a block along these indices, as a share of the first.
double mean_filling(const CompiledStep& step, std::string_view indices);

/// The two ends of the move that fills an operand's buffer with one block, or empties it.
struct BlockMove {
  Partition tensor;
  /// With a further mode for each of CompiledStep::summed, if it is the target's.
  Partition buffer;
};

/// `block` is by step.indices. Blocks that start with a period of all their distributions are whole
/// tensors, which rules can move and which share their plans.
BlockMove block_move(const Statements& statements, const CompiledStep& step, int operand,
                     const std::vector<Interval>& block);

}  // namespace redist::detail

// Cutting a step into blocks, so that its buffers are small (the dissertation's Section 3.2.2).
#pragma once

#include "contract/step.hpp"

namespace redist::detail {

/// The quickest blocks found whose buffers take at most `limit` bytes, or else the smallest. They
/// shrink further, to about the size of a cache, while that is nearly free.
void choose_blocks(const Statements& statements, CompiledStep& step, Index limit);

/// By step.indices.
std::vector<Interval> first_block(const CompiledStep& step);
/// 0 for a slot without a buffer.
Index buffer_bytes(const Statements& statements, const CompiledStep& step, int slot);
/// How often a slot's buffer is filled or emptied.
double runs_of(const CompiledStep& step, int slot);

/// The mean size of a block along these indices, as a share of the first.
double mean_filling(const CompiledStep& step, std::string_view indices);

/// The two ends of the move that fills a slot's buffer with one block, or empties it.
struct BlockMove {
  Partition tensor;
  /// With a further mode for each of CompiledStep::summed, if it is the target's.
  Partition buffer;
};

/// `block` is by step.indices. Blocks that start with a period of all their distributions are whole
/// tensors, which rules can move and which share their plans.
BlockMove block_move(const Statements& statements, const CompiledStep& step, int slot,
                     const std::vector<Interval>& block);

}  // namespace redist::detail

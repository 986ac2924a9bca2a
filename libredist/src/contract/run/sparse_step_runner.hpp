#pragma once

#include "contract/run/sparse_block.hpp"

namespace redist::detail {

/// Collective; fails together. It halves each block that does not fit. `held` is the bytes of this
/// rank's tensors. A sparse target changes only at the end.
void run_sparse_step(SparseRun run, Index held);

}  // namespace redist::detail

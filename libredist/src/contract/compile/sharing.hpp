// Rewrites of a list of operations, most of which save by seeing all statements. Memory is in
// bytes of a rank.
#pragma once

#include "contract/compile/layout_search.hpp"
#include "contract/compile/move_costs.hpp"

namespace redist::detail {

/// Marks the operations that only constants feed, while their results fit `room`. Returns what
/// those take.
double hoist_constant_operations(Statements& statements, double room);

/// Makes a temporary of each redistributed operand that is needed twice while it is unchanged, or
/// is a constant. The largest savings go first, while they fit `room` together.
void share_copies(Statements& statements, Layouts& layouts, const DistributionCoder& coder,
                  double largest, double room);

/// X = sum, Y = X becomes Y = sum, X = Y where Y has all that X needs: one allreduce instead of a
/// reduce-scatter and an allgather.
void fuse_allreduces(Statements& statements, Layouts& layouts);

/// Where refold_route finds it quicker, lets the engine move a tensor while it is packed, so that
/// its refolding is local.
void add_stopovers(Statements& statements, Layouts& layouts, const DistributionCoder& coder,
                   MoveCosts& costs, double largest);

/// Sums each product into the dissertation's C-tilde by one reduction, and moves that to C (Section
/// 3.4, step 4a). Otherwise the planner finds the way from the terms to C.
void reduce_as_in_the_dissertation(Statements& statements, Layouts& layouts);

}  // namespace redist::detail

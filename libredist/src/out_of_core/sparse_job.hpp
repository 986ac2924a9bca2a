// A contraction of files, of which some are sparse. It is always done in core.
#pragma once

#include "contract/compile/sparse_program.hpp"
#include "out_of_core/in_core.hpp"

namespace redist::detail {

struct SparsePlan {
  /// Its first tensors are the operands and the result.
  SparseProgram program;
  std::vector<NpyHeader> files;
};

/// The plan needs their counts. With a grid this is collective, and each rank keeps the
/// elements that it reads.
SparseOperands read_sparse_operands(const FileRequest& request, const GridState* grid = nullptr);

/// No MPI.
SparsePlan plan_sparse(const FileRequest& request, const SparseOperands& operands, int ranks,
                       const Nodes& nodes);

inline std::string describe(const SparsePlan& plan) { return describe(plan.program); }

/// Collective; fails together. Returns the seconds between reading and writing.
double run_sparse(const SparsePlan& plan, const FileRequest& request, SparseOperands operands,
                  const Communicator& everyone, const Draft& output);

}  // namespace redist::detail

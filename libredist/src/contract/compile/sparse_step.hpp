// One operation with a sparse operand as it runs. As in a dense step, mesh modes share out its
// indices, and each operand moves to where its indices are.
#pragma once

#include "contract/language/statements.hpp"
#include "layout/partition.hpp"

namespace redist::detail {

enum class SparseKernel {
  copy,
  function,
  /// Of one sparse factor and dense ones.
  pass,
  /// Of two sparse factors.
  join,
};

struct SparseStep {
  /// Of the operation.
  int number;
  SparseKernel kernel;
  /// All of them, with their extents and distributions.
  std::string indices;
  Shape extents;
  std::vector<ModeDistribution> dealt{};
  /// By operand, the bytes that a rank is expected to get or give; none if the operand stays.
  std::vector<std::optional<double>> moved{};
  /// Expected, on all ranks together.
  Amount terms = 0;

  /// Of a tensor with these letters, where the work is.
  Partition partition_for(const Mesh& mesh, const std::string& letters) const;
  /// The mesh modes that share out these letters.
  ModeList modes_of(const std::string& letters) const;
};

/// Chooses the cheapest distribution that it finds. Operands that have none yet get one.
SparseStep plan_sparse_step(Statements& statements, int number);

}  // namespace redist::detail

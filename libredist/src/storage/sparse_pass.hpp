// The product of one sparse operand and any number of dense ones, in one pass over the nonzeros.
#pragma once

#include "copy/box.hpp"
#include "sparse/dense_tile.hpp"
#include "storage/local_kernels.hpp"

namespace redist::detail {

/// Nonzeros as a pass reads them. A *row* has those that agree in the indices which the target
/// keeps.
struct CompressedRows {
  Index rows = 0;
  Array<Index> starts{};
  /// For each dense operand, each nonzero's position among the points that it has of the shared
  /// modes, the first of them fastest.
  std::vector<Array<std::uint32_t>> positions{};
  /// Only their values are used.
  SharedNonzeros nonzeros{};
  /// Each row's index, unless every point of the kept modes has a row.
  std::optional<Nonzeros> heads{};
};

/// `nonzeros` are sorted, and lie in `box`. Their first `kept` modes tell the rows apart. `shared`
/// has for each dense operand the modes that it has too.
CompressedRows compress(const SharedNonzeros& nonzeros, const LocalBox& box, int kept,
                        bool has_empty_rows, const std::vector<std::vector<int>>& shared);
/// At most what that takes.
Index compressed_bytes(const Nonzeros& like, Index count, Index rows, int dense_operands);

/// A dense operand. Strides are in bytes.
struct PassOperand {
  std::byte* data;
  /// `from` has the strides of the modes that the nonzeros have too. For the target, of the rows.
  Box shared;
  /// Of the *free* indices, which the sparse operand lacks; 0 for one that this lacks too.
  Shape free_strides;
};

struct Pass {
  const CompressedRows& rows;
  /// Among the factors.
  int place_of_sparse;
  Shape free_extents;
  /// The target, then the dense factors.
  std::vector<PassOperand> operands;
};

/// Whether a dense factor with so many places for nonzeros is too large for the cache, but a panel
/// of its strips is not.
bool is_cut_into_panels(Index places, Index bytes);

/// The target is not read unless it accumulates. Takes at most the dense factors' memory again.
void compute(const Formula& formula, Pass pass, bool accumulates);

}  // namespace redist::detail

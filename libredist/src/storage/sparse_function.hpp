// A function of one or two operands, element by element, where one of them is sparse.
#pragma once

#include "sparse/dense_tile.hpp"
#include "storage/local_kernels.hpp"

namespace redist::detail {

struct FunctionArgument {
  /// By its own mode, that of the result. They rise if it is sparse.
  std::vector<int> modes;
  /// Sorted; or else it is dense.
  SharedNonzeros nonzeros{};
  std::optional<DenseTile> dense{};
  /// Its type, and what stands where it has no nonzero.
  Algebra algebra{};
};

/// The indices at which a sparse argument with all `order` modes has a nonzero.
SharedNonzeros union_of_patterns(const std::vector<FunctionArgument>& arguments, int order);
/// Whether the function is zero everywhere else.
bool vanishes_off_patterns(const Formula& formula, const std::vector<FunctionArgument>& arguments,
                           int order);

/// Its values at the indices of `pattern`: tidy, and without the formula's alpha.
SharedNonzeros evaluate_at(const SharedNonzeros& pattern, const Formula& formula,
                           const std::vector<FunctionArgument>& arguments);

}  // namespace redist::detail

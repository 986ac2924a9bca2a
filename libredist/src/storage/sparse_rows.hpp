// The innermost loops of a pass over nonzeros: sums of their terms, row by row.
#pragma once

#include <span>

#include "storage/local_kernels.hpp"

namespace redist::detail {

/// Where each nonzero finds its strip of one factor.
struct RowFactor {
  const std::byte* data;
  /// By nonzero. Null for the nonzeros' own values.
  const std::uint32_t* positions;
  /// In bytes: between positions, and along a strip, which is 0 or an element's size.
  Index pitch;
  Index step;
};

/// sums[row][s] = sum over the row's nonzeros of the product of the factors at s, for s below
/// `width`.
struct RowSums {
  /// Row r has the nonzeros from starts[r] to starts[r + 1].
  const Index* starts;
  Index rows;
  /// No nonzero from here on exists.
  Index end;
  std::span<const RowFactor> factors;
  Index width;
  /// Then sums[row] is the sum over s too.
  bool sums_strip;
  std::byte* sums;
  /// The factors fit the cache, so asking for them ahead would only take time.
  bool is_cached;
};

/// In any algebra, without the formula's alpha.
void sum_rows(const Formula& formula, const RowSums& work);

/// In ordinary arithmetic. False, with nothing done, if there is no kernel for the work.
bool sum_rows_in_vectors(Element type, const RowSums& work);

}  // namespace redist::detail

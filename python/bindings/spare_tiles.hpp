// Python makes a new tensor for each result, and the page faults of new memory take twice as long
// as a move. So the latest large tiles that were dropped are kept, until one of another size is
// needed.
#pragma once

#include "redist/tensor.hpp"

namespace redist::python {

/// Collective. As allocate_tile, but what it holds is undefined unless `needs_zeros`.
std::shared_ptr<std::byte> reuse_or_allocate_tile(const Layout& layout,
                                                  const detail::Algebra& algebra, bool needs_zeros);

}  // namespace redist::python

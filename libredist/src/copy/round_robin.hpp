// The one weave that does not go by a table: single elements dealt in turn to many lanes. A table
// would take a pick for each element, where a transpose takes a few shuffles for a whole vector.
#pragma once

#include "copy/weave.hpp"

namespace redist::detail {

/// As weave(). False, with nothing done, for any other motif.
bool weave_round_robin(const Motif& motif, const Loops& loops, const PerMemory<std::byte*>& starts,
                       const PerMemory<Caching>& caching);

}  // namespace redist::detail

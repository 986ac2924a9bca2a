#pragma once

#include "transport/communicator.hpp"

namespace redist::detail {

/// How many threads this rank can run without taking a core from another. Collective over `node`,
/// the ranks of `all` that share this node.
int count_own_cores(const Communicator& all, const Communicator& node);

}  // namespace redist::detail

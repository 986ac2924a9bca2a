#pragma once

#include "verifier/roles.hpp"

namespace redist::verifier {

/// What the solver must show of the indices in each pattern, given the roles of its names. Sizes,
/// indices, extents, block sizes, alignments and lengths are all unbounded.
std::vector<Obligation> obligations_of(z3::context& context, const detail::Rule& rule,
                                       const std::vector<LivePattern>& patterns);

}  // namespace redist::verifier

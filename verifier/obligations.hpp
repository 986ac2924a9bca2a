#pragma once

#include "verifier/lemmas.hpp"
#include "verifier/structure.hpp"

namespace redist::verifier {

/// What the solver must show for a rule. It depends on the patterns and the collective alone.
/// Sizes, indices, extents, block sizes and alignments are all unbounded.
std::vector<Obligation> obligations_of(z3::context& context, const detail::Rule& rule,
                                       const Structure& structure);

}  // namespace redist::verifier

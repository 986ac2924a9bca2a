// From a request in any spelling to the terms of the planner.
//
// Partial mesh modes become further tensor modes, after the others, with one term on each process.
// A move sums those that its target does not keep.
#pragma once

#include "layout/notation.hpp"
#include "redist/options.hpp"

namespace redist::detail {

void add_term_modes(Distribution& distribution, const ModeList& partial);
void add_term_modes(Shape& shape, const Mesh& mesh, const ModeList& partial);

/// For tensors with their term modes. `order` is the source's without them. Throws unless the
/// source has the terms that the target keeps.
Options with_terms_summed(Options options, int order, const SpelledEnds& ends,
                          const Mesh& source_mesh, const Mesh& target_mesh);

/// The mesh modes whose terms the move reduces.
ModeList reduced_modes(const SpelledEnds& ends);

/// A request in the planner's terms, with any term modes.
struct MeantRequest {
  Endpoints endpoints;
  std::optional<Shape> shape;
  Options options;
};

/// Without a shape, the tensor has the fewest modes that the request allows.
MeantRequest meaning_of(const SpelledEnds& ends, const Mesh& source_mesh, const Mesh& target_mesh,
                        const std::optional<Shape>& shape, const Options& options);

}  // namespace redist::detail

// Whether the runs of one overlap are just the indices that its two ranks both hold.
//
// Indices are counted from one of the overlap's own, and local indices likewise. Overlaps that look
// alike from there share their questions, so that most exchanges need few, on any number of ranks.
#pragma once

#include "verifier/plans/shared_index.hpp"

namespace redist::verifier {

struct RelativeOverlap {
  Beat source;
  Beat target;
  std::vector<Run> runs;
};

/// An index in one mode that a target does not get as it should, at a multiple n of the base
/// extent.
struct Misfit {
  enum class Kind { missing, repeated, wrong, outside };

  Kind kind;
  Wide index;
  Wide n;
};

/// Nothing if the runs lie within `narrow`, and have each shared index within `wide` once.
std::optional<Misfit> find_misfit(Inquiry& inquiry, const RelativeOverlap& overlap,
                                  const Bounds& narrow, const Bounds& wide);

}  // namespace redist::verifier

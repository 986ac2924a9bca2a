// The innermost loops of a refolding.
#pragma once

#include "refold/pairing.hpp"

namespace redist::detail {

/// For each pair of a list: target = factor * coefficient * source, perhaps plus the target.
struct PairRow {
  /// A message holds the elements side by side in the list's order, as their source has them.
  enum class Route { direct, into_message, out_of_message };

  const PairList* list;
  Route route;
  const std::byte* from;
  std::byte* to;
  Index from_step;
  Index to_step;
  Index factor;
  bool adds;
};

using PairKernel = void (*)(const Algebra&, const PairRow&);
PairKernel pair_kernel_for(const Algebra& algebra);

}  // namespace redist::detail

// The innermost loops of a refolding.
#pragma once

#include "refold/pairing.hpp"

namespace redist::detail {

/// For each pair of a list, in each of a few rows: target = factor * coefficient * source, perhaps
/// plus the target. The rows share the reading of the list, and often cache lines.
struct PairRows {
  static constexpr int kMost = 8;
  /// A message holds the elements side by side in the list's order, as their source has them.
  enum class Route { direct, into_message, out_of_message };
  struct Row {
    const std::byte* from;
    std::byte* to;
    Index factor;
  };

  const PairList* list;
  Route route;
  Index from_step;
  Index to_step;
  bool adds;
  int count = 0;
  std::array<Row, kMost> rows{};
};

using PairKernel = void (*)(const Algebra&, const PairRows&);
PairKernel pair_kernel_for(const Algebra& algebra);

}  // namespace redist::detail

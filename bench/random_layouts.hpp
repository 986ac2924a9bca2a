#pragma once

#include <random>

#include "layout/distribution.hpp"

namespace redist::bench {

/// Elemental-cyclic. If it `replicates`, one mesh mode in four is left unused.
inline detail::Distribution random_distribution(const detail::Mesh& mesh, int order,
                                                bool replicates, std::mt19937_64& engine) {
  detail::Distribution result{std::vector<detail::ModeDistribution>(order)};
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (replicates && engine() % 4 == 0) continue;
    detail::ModeList& list = result.modes[engine() % order].over;
    list.insert(list.begin() + static_cast<int>(engine() % (list.size() + 1)), mode);
  }
  return result;
}

}  // namespace redist::bench

// A mesh mode as the product of its factors: 2x4 as 2x2x2. Ranks and tiles stay the same.
#pragma once

#include <vector>

#include "layout/distribution.hpp"

namespace redist::detail {

/// Rising; 1 has the factor 1.
std::vector<int> prime_factors(int number);

struct Factorings {
  /// Each has every mode's prime factors, in some order. Empty if there is nothing to factor.
  std::vector<Mesh> meshes;
  /// No order was left out, and no factor left composite for want of mesh modes.
  bool complete = true;
};

Factorings factorings_of(const Mesh& mesh, int most);

/// `distribution` on `mesh`, written for one of its factorings.
Distribution on_factors(const Distribution& distribution, const Mesh& mesh, const Mesh& factored);

}  // namespace redist::detail

#include "layout/even.hpp"

#include <algorithm>

#include "layout/factoring.hpp"

namespace redist::detail {

Mesh even_mesh(int processes) {
  std::vector<int> factors = prime_factors(processes);
  std::reverse(factors.begin(), factors.end());
  std::vector<int> sizes(std::min<std::size_t>(factors.size(), 4), 1);
  for (const int factor : factors) *std::min_element(sizes.begin(), sizes.end()) *= factor;
  std::sort(sizes.begin(), sizes.end());
  return Mesh(sizes);
}

Distribution even_distribution(const Mesh& mesh, const Shape& shape) {
  Distribution result{std::vector<ModeDistribution>(shape.size())};
  if (shape.empty()) return result;
  ModeList modes = list_of(mesh.proper_modes());
  std::reverse(modes.begin(), modes.end());
  std::stable_sort(modes.begin(), modes.end(),
                   [&](int a, int b) { return mesh.size(a) > mesh.size(b); });
  std::vector<double> shares(shape.begin(), shape.end());
  for (const int mode : modes) {
    // Of equal modes the slowest, whose pieces are the longest runs.
    const auto chosen =
        std::max_element(shares.rbegin(), shares.rend()).base() - 1 - shares.begin();
    shares[chosen] /= mesh.size(mode);
    ModeList& over = result.modes[chosen].over;
    over.insert(std::lower_bound(over.begin(), over.end(), mode), mode);
  }
  return result;
}

Distribution even_sparse_distribution(const Mesh& mesh, const Shape& shape) {
  Distribution result = even_distribution(mesh, Shape(shape.rbegin(), shape.rend()));
  std::reverse(result.modes.begin(), result.modes.end());
  return result;
}

}  // namespace redist::detail

#include "layout/factoring.hpp"

#include <algorithm>

namespace redist::detail {

std::vector<int> prime_factors(int number) {
  std::vector<int> factors;
  for (int factor = 2; factor * factor <= number; ++factor) {
    for (; number % factor == 0 && number > factor; number /= factor) factors.push_back(factor);
  }
  factors.push_back(number);
  return factors;
}

Factorings factorings_of(const Mesh& mesh, int most) {
  std::vector<std::vector<int>> factors;
  int modes = 0;
  for (const int size : mesh.sizes()) modes += count_of(factors.emplace_back(prime_factors(size)));
  Factorings result{.meshes = {}, .complete = modes <= kMaxMeshOrder};
  for (; modes > kMaxMeshOrder; --modes) {
    std::vector<int>& longest = *std::max_element(
        factors.begin(), factors.end(), [](auto& a, auto& b) { return a.size() < b.size(); });
    longest[1] *= longest[0];
    longest.erase(longest.begin());
    std::sort(longest.begin(), longest.end());
  }
  const auto reorder = [](std::vector<int>& list) {
    return std::next_permutation(list.begin(), list.end());
  };
  for (bool more = modes > mesh.order(); more;) {
    if (count_of(result.meshes) == most) return {result.meshes, false};
    std::vector<int> sizes;
    for (const std::vector<int>& list : factors)
      sizes.insert(sizes.end(), list.begin(), list.end());
    result.meshes.emplace_back(sizes);
    // Counts like an odometer.
    more = false;
    for (auto list = factors.begin(); list != factors.end() && !more; ++list) more = reorder(*list);
  }
  return result;
}

Distribution on_factors(const Distribution& distribution, const Mesh& mesh, const Mesh& factored) {
  std::vector<ModeList> factors(mesh.order());
  int next = 0;
  for (int mode = 0; mode < mesh.order(); ++mode) {
    while (factors[mode].empty() || factored.size(factors[mode]) < mesh.size(mode))
      factors[mode].push_back(next++);
  }
  const auto expand = [&](ModeList& list) {
    ModeList longer;
    for (const int mode : list)
      longer.insert(longer.end(), factors[mode].begin(), factors[mode].end());
    list = longer;
  };
  Distribution result = distribution;
  for (ModeDistribution& mode : result.modes) expand(mode.over);
  expand(result.pinned);
  return result;
}

}  // namespace redist::detail

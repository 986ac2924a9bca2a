#include "contract/compile/arena.hpp"

#include <algorithm>
#include <numeric>

#include "copy/kernels.hpp"

namespace redist::detail {

std::vector<Interval> place_in_arena(const std::vector<Tenant>& tenants) {
  std::vector<int> order(tenants.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](int tenant) { return tenants[tenant].bytes == 0; });
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return tenants[a].life.size() > tenants[b].life.size(); });
  std::vector<Interval> places(tenants.size());
  for (auto tenant = order.begin(); tenant != order.end(); ++tenant) {
    const Interval life = tenants[*tenant].life;
    std::vector<std::pair<Index, Index>> taken;
    for (auto other = order.begin(); other != tenant; ++other) {
      if (tenants[*other].life.begin < life.end && life.begin < tenants[*other].life.end)
        taken.emplace_back(places[*other].begin, places[*other].end);
    }
    std::sort(taken.begin(), taken.end());
    const Index bytes = saturating_product(ceil_div(tenants[*tenant].bytes, kLine), kLine);
    Index offset = 0;
    for (const auto& [begin, end] : taken) {
      if (begin - offset >= bytes) break;
      offset = std::max(offset, end);
    }
    places[*tenant] = {offset, saturating_sum(offset, bytes)};
  }
  return places;
}

}  // namespace redist::detail

#include "exec/slabs.hpp"

#include <algorithm>
#include <numeric>

namespace redist::detail {

ModeOrder ModeOrder::natural(int order) {
  ModeOrder result{order, {}};
  std::iota(result.modes.begin(), result.modes.begin() + order, 0);
  return result;
}

ModeOrder ModeOrder::by_stride(std::span<const Index> strides) {
  ModeOrder result = natural(count_of(strides));
  std::sort(result.modes.begin(), result.modes.begin() + result.order,
            [&](int a, int b) { return std::pair(strides[a], a) < std::pair(strides[b], b); });
  return result;
}

PerMode<Index> contiguous_strides(std::span<const Index> extents, const ModeOrder& order,
                                  Index element_size) {
  PerMode<Index> strides;
  for (const int mode : order) {
    strides[mode] = element_size;
    element_size *= extents[mode];
  }
  return strides;
}

Slabs::Slabs(std::span<const Index> longest, Index capacity, const ModeOrder& source,
             const ModeOrder& target)
    : longest_(longest), walk_(target) {
  Index whole = 1;
  for (const int mode : walk_) {
    first_[mode] = 0;
    chunk_[mode] = longest[mode];
    whole = saturating_product(whole, longest[mode]);
  }
  done_ = whole == 0;
  if (whole <= capacity) {
    volume_ = whole;
    return;
  }
  for (const int mode : walk_) chunk_[mode] = 1;
  while (true) {
    const auto [source_mode, source_run] = frontier(source);
    const auto [target_mode, target_run] = frontier(target);
    if (!grow(source_run < target_run ? source_mode : target_mode, capacity)) break;
  }
  // Equal chunks avoid a thin last slab; multiples of 16 suit the vector kernels.
  volume_ = 1;
  for (const int mode : walk_) {
    const Index even = ceil_div(longest[mode], ceil_div(longest[mode], chunk_[mode]));
    chunk_[mode] = std::min(chunk_[mode], ceil_div(even, 16) * 16);
    volume_ *= chunk_[mode];
  }
}

std::pair<int, Index> Slabs::frontier(const ModeOrder& order) const {
  Index run = 1;
  for (const int mode : order) {
    run *= chunk_[mode];
    if (chunk_[mode] < longest_[mode]) return {mode, run};
  }
  return {-1, run};
}

bool Slabs::grow(int mode, Index capacity) {
  const Index others = volume_ / chunk_[mode];
  // A mode that is nearly whole becomes whole, so that runs can continue into the next.
  const Index wanted = 3 * chunk_[mode] >= longest_[mode] ? longest_[mode] : 2 * chunk_[mode];
  const Index chunk = std::min(wanted, capacity / others);
  if (chunk == chunk_[mode]) return false;
  chunk_[mode] = chunk;
  volume_ = others * chunk;
  return true;
}

int Slabs::mode_to_share(int threads, const ModeOrder& source) const {
  const auto run_before = [&](const ModeOrder& order, int mode) {
    Index run = 1;
    for (const auto* faster = order.begin(); *faster != mode; ++faster) run *= chunk_[*faster];
    return run;
  };
  int best = -1;
  Index best_rating = 0;
  for (const int mode : walk_) {
    // A thread's contiguous run, but first that shares come out nearly equal.
    const Index run =
        std::min(run_before(source, mode), run_before(walk_, mode)) * (chunk_[mode] / threads);
    const bool even = chunk_[mode] % threads == 0 || chunk_[mode] >= 8 * Index{threads};
    const Index rating = even ? 16 * run : run;
    if (rating > best_rating) best = mode;
    best_rating = std::max(best_rating, rating);
  }
  return best;
}

void Slabs::advance() {
  for (const int mode : walk_) {
    first_[mode] += chunk_[mode];
    if (first_[mode] < longest_[mode]) return;
    first_[mode] = 0;
  }
  done_ = true;
}

}  // namespace redist::detail

#include "exec/slab_format.hpp"

#include <algorithm>

#include "copy/kernels.hpp"

namespace redist::detail {

bool SlabFormat::may_be_fine_twice(Index element_size) const {
  const auto has_run_below = [&](const Shape& runs, Index bytes) {
    return std::any_of(runs.begin(), runs.end(),
                       [&](Index run) { return run > 0 && run < ceil_div(bytes, element_size); });
  };
  // Larger elements are transposed as quickly one by one.
  return element_size <= 8 && has_run_below(source_runs, kFineRun) &&
         has_run_below(target_runs, kShortestStream);
}

Texture::Texture(const SlabFormat& format, const MemoryOrders& orders, Index element_size) {
  for (const End end : {End::source, End::target}) {
    const Shape& runs = end == End::source ? format.source_runs : format.target_runs;
    Index bytes = element_size;
    for (const int mode : end == End::source ? orders.source : orders.target) {
      if (runs[mode] > 0) {
        cuts_[static_cast<int>(end)] = {mode, saturating_product(bytes, runs[mode])};
        break;
      }
      bytes = saturating_product(bytes, format.longest[mode]);
    }
  }

  const auto is_long = [&](int mode) { return format.longest[mode] > 1; };
  const auto* source = orders.source.begin();
  const auto* target = orders.target.begin();
  for (Index bytes = element_size; bytes < 4 * kLine && !transposes_; ++source, ++target) {
    source = std::find_if(source, orders.source.end(), is_long);
    target = std::find_if(target, orders.target.end(), is_long);
    if (source == orders.source.end()) break;
    transposes_ = *source != *target;
    bytes = saturating_product(bytes, format.longest[*source]);
  }
}

}  // namespace redist::detail

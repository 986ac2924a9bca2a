#include "contract/run/memory_budget.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "contract/compile/compile.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Blocks get at least this share of what is held, and so many bytes, which bounds their number.
constexpr Index kHeldPerBlockByte = 64;
constexpr Index kLeastBlockBytes = 8 << 10;
/// The system is not asked for less.
constexpr Index kSureBytes = Index{256} << 20;

}  // namespace

void require_within(const GridState& grid, std::optional<Index> limit, Index bytes) {
  if (!limit) return;
  grid.communicator().maximise({&bytes, 1});
  if (bytes > *limit) throw MemoryShortage(bytes, *limit);
}

void MemoryBudget::start_block(Index held) {
  held_ = held;
  kept_ = 0;
  largest_claim_ = -1;
}

void MemoryBudget::claim(Index bytes, const std::string& letters) {
  if (limit_) {
    std::array<Index, 3> most{saturating_sum(held_ + kept_, bytes), held_, bytes};
    grid_.communicator().maximise(most);
    if (most[2] > largest_claim_) largest_letters_ = letters;
    largest_claim_ = std::max(largest_claim_, most[2]);
    if (most[0] > *limit_) {
      const Index for_blocks = most[1] + std::max(most[1] / kHeldPerBlockByte, kLeastBlockBytes);
      needed_ = for_blocks > *limit_ ? std::min(for_blocks, most[0]) : most[0];
      if (for_blocks > *limit_) refuse();
      throw BlockTooLarge(largest_letters_);
    }
  }
  grid_.require_memory(bytes);
}

Index MemoryBudget::room_for(Index wanted) const {
  if (limit_) return std::clamp<Index>(*limit_ - held_ - kept_, 0, wanted);
  if (grid_.communicator().all(wanted <= kSureBytes)) return wanted;
  return std::min(wanted, grid_.memory_for_each().value_or(kUnbounded));
}

void MemoryBudget::refuse() const {
  throw InputError(
      fmt::format("the data, the result so far and the workspace need {} bytes on a rank at least, "
                  "but the memory limit allows {}",
                  needed_, limit_.value_or(0)));
}

}  // namespace redist::detail

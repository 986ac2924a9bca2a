// The memory of a sparse step, whose needs show only as it runs.
#pragma once

#include <exception>

#include "transport/grid_state.hpp"

namespace redist::detail {

/// Thrown on all ranks. The block should be cut along one of the letters.
struct BlockTooLarge : std::exception {
  explicit BlockTooLarge(std::string its_letters) : letters(std::move(its_letters)) {}

  std::string letters;
};

/// Collective if there is a limit. Throws MemoryShortage on all ranks if any one's bytes pass it.
void require_within(const GridState& grid, std::optional<Index> limit, Index bytes);

class MemoryBudget {
 public:
  MemoryBudget(const GridState& grid, std::optional<Index> limit) : grid_(grid), limit_(limit) {}

  bool is_limited() const { return limit_.has_value(); }

  /// `held` are this rank's bytes that no cutting of blocks would free.
  void start_block(Index held);
  /// For the rest of the block.
  void keep(Index bytes) { kept_ += bytes; }
  void keep_only(Index bytes) { kept_ = bytes; }

  /// Collective. Throws on all ranks unless each may have so many more bytes, for a part with these
  /// letters: BlockTooLarge if smaller blocks can help, and otherwise an error for the caller.
  void claim(Index bytes, const std::string& letters);
  /// Collective. How many of the wanted bytes this rank could claim.
  Index room_for(Index wanted) const;
  [[noreturn]] void refuse() const;

 private:
  const GridState& grid_;
  std::optional<Index> limit_;
  Index held_ = 0;
  Index kept_ = 0;
  // The same on all ranks.
  Index needed_ = 0;
  Index largest_claim_ = 0;
  std::string largest_letters_;
};

}  // namespace redist::detail

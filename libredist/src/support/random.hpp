#pragma once

#include <cstdint>

#include "support/index.hpp"

namespace redist::detail {

/// Pseudo-random numbers that every rank and every run draws alike: Knuth's linear congruence.
class SameOnAllRanks {
 public:
  /// From 0 to count - 1.
  Index below(Index count) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    // The low bits have short periods.
    return static_cast<Index>((state_ ^ (state_ >> 32U)) % static_cast<std::uint64_t>(count));
  }

 private:
  std::uint64_t state_ = 1;
};

}  // namespace redist::detail

// Any product is C(H,I,J) = sum_K A(H,I,K) B(H,J,K), for four groups of indices. With one input it
// is C(H) = sum_K A(H,K).
#pragma once

#include <array>

namespace redist::detail {

inline constexpr int kBatch = 0;
inline constexpr int kRows = 1;
inline constexpr int kColumns = 2;
inline constexpr int kSummed = 3;
inline constexpr int kGroups = 4;
template <class T>
using ByGroup = std::array<T, kGroups>;

inline constexpr int kTensorC = 0;
inline constexpr int kTensorA = 1;
inline constexpr int kTensorB = 2;

constexpr int group_missing_from(int tensor) { return kSummed - tensor; }

}  // namespace redist::detail

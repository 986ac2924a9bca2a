// In which order to multiply three or more operands.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "storage/storage.hpp"

namespace redist::detail {

inline constexpr int kMostOperands = 64;
inline constexpr int kMostOperandsOrderedExactly = 12;

/// Pairs to multiply. Operands are numbered from 0, and each product takes the next number. It has
/// the fewest flops of all orders, or with more operands than that, is greedy. Unless
/// multiplication `commutes`, a pair is two neighbours in their order. There are none if one pass
/// over the nonzeros of the only sparse operand is quicker.
std::vector<std::pair<int, int>> order_products(const std::vector<std::string>& operands,
                                                const std::string& result,
                                                const std::map<char, Index>& extents,
                                                bool commutes = true,
                                                std::vector<Density> densities = {});

}  // namespace redist::detail

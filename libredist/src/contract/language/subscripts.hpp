// The subscripts of numpy.einsum.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "layout/folds.hpp"

namespace redist::detail {

struct Subscripts {
  std::vector<std::string> operands;
  std::string result;
  /// The letters that "..." stands for.
  std::string unnamed{};
  /// By operand, and then for the result; without extents.
  std::vector<Folds> symmetries{};
};

/// "ik,kj->ij". Without "->", the result has the letters that occur once, in ASCII order. "..."
/// stands for the modes that an operand of that order has left over, and gets unused letters.
/// Brackets and parentheses are as parse_symmetry takes them.
Subscripts parse_subscripts(std::string_view text, const std::vector<int>& orders);

}  // namespace redist::detail

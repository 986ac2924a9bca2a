// What exchanging two indices does to a value. Only declarations decide this, never the elements.
#pragma once

#include "contract/language/expression.hpp"

namespace redist::detail {

struct Swap {
  /// What the value is multiplied by; 0 if that is not known.
  int sign = 0;
  /// The value is zero where the two indices are equal.
  bool is_hollow = false;
  /// It is not known only because the terms of a sum differ.
  bool is_disputed = false;
};

using SwapRule = std::function<Swap(char, char)>;

inline Swap no_swaps(char /*x*/, char /*y*/) { return {}; }

/// For a tensor with these letters. Antisymmetry counts only in an algebra that `has_signs`.
Swap swap_in(const Folds& folds, char x, char y, bool has_signs = true);
/// Of a product or a copy, or of a mapping of these arguments.
Swap swap_of(const std::vector<Swap>& arguments, const Mapping* mapping);
Swap swap_of(const Node& node, char x, char y, const Algebra& algebra);

/// Throws if a term that swaps so would vanish in a target with these folds.
void refuse_opposite(const Swap& term, const Folds& target, char x, char y);

/// Whether it passes on signs and multiples, as a product or a copy does.
inline bool is_multilinear(const Mapping* mapping) {
  return mapping == nullptr || !mapping->kernel;
}

/// The letters in folds, each with those that the rule lets it change places with. They have no
/// extents yet.
Folds folds_by(const std::string& letters, const SwapRule& rule);

}  // namespace redist::detail

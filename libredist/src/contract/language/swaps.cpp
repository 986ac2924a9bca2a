#include "contract/language/swaps.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

Swap swap_of_quotient(const Swap& a, const Swap& b) {
  const int sign = a.sign * b.sign;
  return {sign, sign < 0 || (sign > 0 && a.is_hollow && !b.is_hollow)};
}

Swap swap_of_sum(const std::vector<Swap>& terms) {
  Swap result = terms[0];
  for (const Swap& term : terms) {
    if (term.sign != result.sign || term.is_disputed) return {.is_disputed = true};
    result.is_hollow &= term.is_hollow;
  }
  return result;
}

}  // namespace

Swap swap_in(const Folds& folds, char x, char y, bool has_signs) {
  const Fold* fold = fold_with(folds, x);
  if (fold != fold_with(folds, y)) return {};
  if (fold == nullptr) return {1};
  const std::string letters = letters_of(folds);
  const auto is_single = [&](char letter) { return letters.find(letter) == letters.rfind(letter); };
  if (!is_single(x) || !is_single(y) || (fold->is_hollow && !has_signs)) return {};
  return {fold->sign, fold->is_hollow};
}

Swap swap_of(const std::vector<Swap>& arguments, const Mapping* mapping) {
  if (is_multilinear(mapping)) {
    Swap result{1};
    for (const Swap& factor : arguments) {
      if (factor.sign == 0 && !factor.is_disputed) return {};
      result = {result.sign * factor.sign, result.is_hollow || factor.is_hollow};
    }
    return result.sign != 0 ? result : Swap{.is_disputed = true};
  }
  if (mapping->name == "/") return swap_of_quotient(arguments[0], arguments[1]);
  if (mapping->is_even) return {std::abs(arguments[0].sign), arguments[0].is_hollow};
  const auto is_symmetric = [](const Swap& argument) { return argument.sign > 0; };
  return {std::all_of(arguments.begin(), arguments.end(), is_symmetric) ? 1 : 0};
}

Swap swap_of(const Node& node, char x, char y, const Algebra& algebra) {
  if (!has(node.all_indices, x) && !has(node.all_indices, y)) return {1};
  if (node.kind == Node::Kind::leaf) {
    const Folds& folds = node.variable->info.folds;
    if (folds.empty()) return {};
    return swap_in(with_letters(folds, node.text), x, y, static_cast<bool>(algebra->minus_one));
  }
  std::vector<Swap> parts;
  for (const Tree& child : node.children) {
    parts.push_back(
        swap_of(*child, x, y,
                is_multilinear(node.mapping.get()) ? algebra : algebra_in(*child, child->element)));
  }
  if (node.kind == Node::Kind::sum) return swap_of_sum(parts);
  if (node.kind == Node::Kind::quotient) return swap_of_quotient(parts[0], parts[1]);
  return swap_of(parts, node.mapping.get());
}

void refuse_opposite(const Swap& term, const Folds& target, char x, char y) {
  if (term.sign * swap_in(target, x, y).sign >= 0) return;
  const auto word = [](int sign) { return sign < 0 ? "antisymmetric" : "symmetric"; };
  throw InputError(fmt::format(
      "a term is {} in '{}' and '{}', but its target {} is {} in them\nA term of the opposite "
      "symmetry would vanish.{}",
      word(term.sign), x, y, to_string(target), word(-term.sign),
      term.sign > 0 ? " A constant is symmetric, as is any term with neither index." : ""));
}

Folds folds_by(const std::string& letters, const SwapRule& rule) {
  Folds folds;
  for (const char letter : letters) {
    Swap swap;
    const auto known = std::find_if(folds.begin(), folds.end(), [&](const Fold& fold) {
      swap = rule(fold.letters[0], letter);
      return swap.sign != 0;
    });
    if (known == folds.end()) {
      folds.push_back({{letter}});
    } else {
      *known = {known->letters + letter, swap.sign, swap.is_hollow};
    }
  }
  return folds;
}

}  // namespace redist::detail

// In A["ij"] * (d["i"] + d["j"]), the sum is needed only where A has nonzeros. With P for a tensor
// of ones there, it is computed as P d_i + P d_j.
#include <algorithm>
#include <cstring>

#include "contract/language/lowering.hpp"

namespace redist::detail {
namespace {

bool is_plain_function(const Node& node, const Algebra& algebra) {
  if (node.kind != Node::Kind::function || node.children.size() != 1 || !node.mapping->kernel)
    return false;
  const Node& argument = *node.children[0];
  return algebra.is_ordinary() && argument.element == algebra.element() &&
         algebra_in(argument, argument.element).is_ordinary();
}

/// Otherwise the node would only become a factor beside the ones.
bool can_be_taken_apart(const Node& node, const Algebra& algebra) {
  return node.kind == Node::Kind::sum || node.kind == Node::Kind::quotient ||
         is_plain_function(node, algebra);
}

Tree restricted(const Tree& ones, const Tree& tree, const Algebra& algebra) {
  if (!can_be_taken_apart(*tree, algebra)) return make_product(ones, tree);
  const std::vector<Tree>& parts = tree->children;
  Tree result = restricted(ones, parts[0], algebra);
  if (tree->kind == Node::Kind::quotient) return make_quotient(result, parts[1]);
  for (std::size_t term = 1; term < parts.size(); ++term)
    result = make_sum(result, restricted(ones, parts[term], algebra));
  if (tree->kind == Node::Kind::sum) return result;
  Mapping of_second = *tree->mapping;
  of_second.kernel = [own = tree->mapping](Index count, Strip, Strip y, Strip values) {
    own->kernel(count, y, y, values);
  };
  of_second.keeps_pattern = true;
  of_second.is_even = false;
  return make_function(std::move(of_second), {ones, result});
}

}  // namespace

Tree Lowering::ones_at(const Mention& pattern, const Algebra& algebra) {
  const Element type = writer_.info_of(pattern).algebra.element();
  const auto fill = [algebra](Index count, Strip, Strip, Strip ones) {
    for (Index at = 0; at < count; ++at)
      std::memcpy(ones.first + at * ones.step, algebra->one.data(), algebra.size);
  };
  const Mapping one{.name = "pattern",
                    .result = algebra.element(),
                    .arguments = {type, type},
                    .kernel = fill,
                    .keeps_pattern = true};
  const Mention ones = writer_.temporary(joined(pattern.indices), algebra, no_swaps,
                                         writer_.densities().of(pattern, pattern.indices));
  writer_.apply(std::make_shared<const Mapping>(one), {pattern}, {ones, algebra});
  variables_.resize(ones.tensor);
  const auto& variable =
      variables_.emplace_back(std::make_shared<Variable>(Variable{writer_.info_of(ones)}));
  tensors_[variable.get()] = ones.tensor;
  return make_leaf(variable, ones.indices);
}

std::optional<Mention> Lowering::value_on_pattern(const std::vector<Mention>& others,
                                                  const Node& node, const std::string& kept,
                                                  const Algebra& algebra) {
  const auto pattern = std::find_if(others.begin(), others.end(), [&](const Mention& other) {
    return other.tensor >= 0 && writer_.is_sparse(other) && is_within(kept, other.indices) &&
           is_within(common(other.indices, node.all_indices), kept);
  });
  const bool is_product = node.kind == Node::Kind::product && node.children.size() > 1;
  if (pattern == others.end() || !algebra->multiply ||
      !(is_product || can_be_taken_apart(node, algebra)) || density_of(node, kept) ||
      writer_.densities().can_be_dense(kept))
    return std::nullopt;
  const Tree ones = ones_at(*pattern, algebra);
  return value_of(*restricted(ones, std::make_shared<const Node>(node), algebra), ones->text,
                  algebra);
}

}  // namespace redist::detail

#include "contract/language/density.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

/// A dense temporary of a sparse product may be so much larger than any dense tensor so far.
constexpr Amount kMostDenseGrowth = 16;

}  // namespace

Amount Densities::points(std::string_view letters) const {
  Amount product = 1;
  // The hidden modes of a diagonal have no extent here, and only one term.
  for (const char index : letters)
    product *=
        extents_.contains(index) ? static_cast<Amount>(std::max<Index>(extents_.at(index), 1)) : 1;
  return product;
}

Density Densities::summed(const Density& density, std::string_view letters,
                          std::string_view kept) const {
  if (!density) return density;
  return std::min<Amount>(*density * points(without(letters, kept)), 1);
}

bool Densities::can_be_dense(std::string_view letters) const {
  return std::any_of(
      statements_.tensors.begin(), statements_.tensors.end(), [&](const TensorInfo& info) {
        return !info.is_sparse() && points(letters) <= kMostDenseGrowth * points_in(info.shape);
      });
}

Density Densities::of(const Mention& mention, const std::string& kept) const {
  const Density& own = statements_.tensors[mention.tensor].storage.density();
  if (!own) return own;
  // All nonzeros may be on the diagonal.
  const std::string letters = joined(mention.indices);
  return summed(std::min<Amount>(*own * points(mention.indices) / points(letters), 1), letters,
                kept);
}

Density Densities::of_product(const std::vector<std::string>& indices,
                              const std::vector<Density>& factors, const std::string& kept) const {
  std::string all;
  std::string of_sparse;
  Density product;
  bool has_dense_factor = false;
  for (std::size_t factor = 0; factor < factors.size(); ++factor) {
    all = joined(all, indices[factor]);
    has_dense_factor |= !factors[factor] && !indices[factor].empty();
    if (!factors[factor]) continue;
    of_sparse = joined(of_sparse, indices[factor]);
    product = product.value_or(1) * factors[factor].value_or(1);
  }
  if (has_dense_factor && !is_within(of_sparse, kept) && can_be_dense(kept)) return std::nullopt;
  return summed(product, all, kept);
}

Density Densities::of(const Node& node, const std::string& kept,
                      const std::function<Mention(const Node&)>& mention_of) const {
  using Kind = Node::Kind;
  if (node.kind == Kind::constant) return std::nullopt;
  if (node.kind == Kind::leaf) return of(mention_of(node), kept);
  const bool multiplies = node.kind == Kind::product || (node.mapping && node.mapping->is_product);
  std::string needed = kept;
  if (node.kind != Kind::sum && node.kind != Kind::conjugate) {
    for (const Tree& child : node.children) needed = joined(needed, child->own_indices);
  }
  std::vector<std::string> indices;
  std::vector<Density> parts;
  std::string all;
  Amount sum = 0;
  for (const Tree& child : node.children) {
    all = joined(all, indices.emplace_back(common(child->all_indices, needed)));
    sum += parts.emplace_back(of(*child, indices.back(), mention_of)).value_or(0);
  }
  if (multiplies) return of_product(indices, parts, kept);
  if (node.kind == Kind::quotient || (node.mapping && node.mapping->keeps_pattern))
    return summed(parts[0], all, kept);
  const bool is_sparse = node.kind == Kind::sum
                             ? std::count(parts.begin(), parts.end(), std::nullopt) == 0
                             : follows_patterns(indices, parts);
  return is_sparse ? summed(sum, all, kept) : std::nullopt;
}

bool follows_patterns(const std::vector<std::string>& indices,
                      const std::vector<Density>& arguments) {
  const std::string all = joined(indices.front(), indices.back());
  bool has_a_pattern = false;
  for (std::size_t argument = 0; argument < arguments.size(); ++argument) {
    if (!is_within(all, indices[argument])) continue;
    if (!arguments[argument]) return false;
    has_a_pattern = true;
  }
  return has_a_pattern;
}

}  // namespace redist::detail

#include "contract/language/expression.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/named.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kMostNodes = 100'000;
constexpr int kDeepest = 200;

Tree finished(Node node) {
  if (node.kind == Node::Kind::leaf) node.all_indices = node.own_indices = joined(node.text);
  std::string shared;
  for (const Tree& child : node.children) {
    shared = joined(shared, common(child->own_indices, node.own_indices));
    node.all_indices = joined(node.all_indices, child->all_indices);
    node.own_indices = joined(node.own_indices, child->own_indices);
    node.size += child->size;
    node.depth = std::max(node.depth, child->depth + 1);
  }
  if (node.kind == Node::Kind::product || (node.mapping && node.mapping->is_product))
    std::erase_if(node.own_indices, [&](char index) { return has(shared, index); });
  if (node.size > kMostNodes || node.depth > kDeepest) {
    throw InputError(
        fmt::format("an expression has more than {} parts, or more than {} levels\nBreak it into "
                    "several statements.",
                    kMostNodes, kDeepest));
  }
  return std::make_shared<const Node>(std::move(node));
}

/// Sums of sums, and products of products, are one node.
Tree flattened(Node::Kind kind, const Tree& a, const Tree& b) {
  Node node{kind, a->element};
  for (const Tree& side : {a, b}) {
    if (side->kind == kind) {
      node.children.insert(node.children.end(), side->children.begin(), side->children.end());
    } else {
      node.children.push_back(side);
    }
  }
  return finished(std::move(node));
}

const Node* first_leaf_outside_functions(const Node& node) {
  if (node.kind == Node::Kind::leaf) return &node;
  if (node.kind == Node::Kind::function) return nullptr;
  for (const Tree& child : node.children) {
    if (const Node* leaf = first_leaf_outside_functions(*child)) return leaf;
  }
  return nullptr;
}

}  // namespace

void for_each_leaf(const Node& node, const std::function<void(const Node&)>& visit) {
  if (node.kind == Node::Kind::leaf) visit(node);
  for (const Tree& child : node.children) for_each_leaf(*child, visit);
}

Algebra algebra_in(const Node& node, Element type) {
  const Node* first = nullptr;
  for_each_leaf(node, [&](const Node& leaf) {
    first = first == nullptr && leaf.element == type ? &leaf : first;
  });
  if (first != nullptr) return first->variable->info.algebra;
  first = first_leaf_outside_functions(node);
  if (first == nullptr || first->variable->info.algebra->is_callers) return type;
  return for_type(first->variable->info.algebra, type);
}

Tree make_leaf(std::shared_ptr<Variable> variable, std::string_view indices) {
  const Element element = variable->info.algebra.element();
  return finished({.kind = Node::Kind::leaf,
                   .element = element,
                   .variable = std::move(variable),
                   .text = std::string(indices)});
}

Tree make_constant(Element element, Element written, Scalar value,
                   std::string_view needs_ordinary) {
  return finished({.kind = Node::Kind::constant,
                   .element = element,
                   .value = std::move(value),
                   .written = written,
                   .needs_ordinary = needs_ordinary});
}

Tree make_sum(const Tree& a, const Tree& b) { return flattened(Node::Kind::sum, a, b); }

Tree make_product(const Tree& a, const Tree& b) { return flattened(Node::Kind::product, a, b); }

Tree make_quotient(const Tree& a, const Tree& b) {
  return finished({Node::Kind::quotient, a->element, {a, b}});
}

Tree make_negative(const Tree& argument) {
  return make_product(make_constant(argument->element, {}, {}), argument);
}

Tree make_function(Mapping mapping, std::vector<Tree> arguments) {
  return finished({.kind = Node::Kind::function,
                   .element = mapping.result,
                   .children = std::move(arguments),
                   .mapping = std::make_shared<const Mapping>(std::move(mapping))});
}

Tree make_conjugate(const Tree& argument) {
  return finished({Node::Kind::conjugate, argument->element, {argument}});
}

Tree make_converted(const Tree& argument, Element element) {
  if (argument->element == element) return argument;
  if (argument->kind == Node::Kind::leaf || argument->kind == Node::Kind::function)
    return finished({Node::Kind::product, element, {argument}});
  Node same = *argument;
  same.element = element;
  return std::make_shared<const Node>(std::move(same));
}

}  // namespace redist::detail

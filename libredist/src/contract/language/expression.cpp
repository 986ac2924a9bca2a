#include "contract/language/expression.hpp"

#include <fmt/format.h>

#include <algorithm>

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
  if (node.kind == Node::Kind::product)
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
  Node node{kind};
  for (const Tree& side : {a, b}) {
    if (side->kind == kind) {
      node.children.insert(node.children.end(), side->children.begin(), side->children.end());
      node.factor *= side->factor;
    } else {
      node.children.push_back(side);
    }
  }
  return finished(std::move(node));
}

}  // namespace

std::string joined(std::string_view a, std::string_view b) {
  std::string result;
  for (const std::string_view part : {a, b}) {
    for (const char index : part) {
      if (!has(result, index)) result += index;
    }
  }
  return result;
}

std::string common(std::string_view a, std::string_view b) {
  std::string result(a);
  std::erase_if(result, [&](char index) { return !has(b, index); });
  return result;
}

std::string Operation::indices() const {
  std::string all;
  for (const Mention& mention : tensors) all = joined(all, mention.indices);
  return all;
}

int Operation::group_of(char index) const {
  const auto is_in = [&](int tensor) { return has(tensors[tensor].indices, index); };
  if (!is_in(kTensorC)) return kSummed;
  if (tensors.size() < 3 || is_in(kTensorA) == is_in(kTensorB)) return kBatch;
  return is_in(kTensorA) ? kRows : kColumns;
}

LocalPrices Statements::local_prices(const Operation& operation) const {
  // Even free arithmetic is left to GEMM.
  const double a_point = std::max(costs().arithmetic(flops_a_point()), 1e-13);
  return {static_cast<double>(element.size),
          operation.kind == OperationKind::product ? a_point : 0};
}

Shape Statements::extents(const Operation& operation) const {
  const std::string indices = operation.indices();
  Shape result(indices.size());
  for (const auto& [tensor, own] : operation.tensors) {
    for (std::size_t mode = 0; mode < own.size(); ++mode)
      result[indices.find(own[mode])] = tensors[tensor].shape[mode];
  }
  return result;
}

void for_each_leaf(const Node& node, const std::function<void(const Node&)>& visit) {
  if (node.kind == Node::Kind::leaf) visit(node);
  for (const Tree& child : node.children) for_each_leaf(*child, visit);
}

Tree make_leaf(std::shared_ptr<Variable> variable, std::string_view indices) {
  return finished(
      {.kind = Node::Kind::leaf, .variable = std::move(variable), .text = std::string(indices)});
}

Tree make_constant(std::complex<double> value) {
  return finished({.kind = Node::Kind::product, .factor = value});
}

Tree make_sum(const Tree& a, const Tree& b) { return flattened(Node::Kind::sum, a, b); }

Tree make_product(const Tree& a, const Tree& b) { return flattened(Node::Kind::product, a, b); }

Tree make_function(std::string_view name, Kernel kernel, std::vector<Tree> arguments) {
  return finished({.kind = Node::Kind::function,
                   .children = std::move(arguments),
                   .text = std::string(name),
                   .kernel = std::move(kernel)});
}

Tree make_conjugate(const Tree& argument) {
  return finished({.kind = Node::Kind::conjugate, .children = {argument}});
}

}  // namespace redist::detail

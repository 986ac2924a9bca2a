// The trees that the public expressions build.
#pragma once

#include "contract/language/statements.hpp"

namespace redist::detail {

// Defined in contract/run.
struct CompiledStatements;
struct Recording;

struct Variable {
  /// A temporary has no shape until it is assigned.
  TensorInfo info;
  /// Of a real tensor.
  std::optional<Layout> layout{};
  std::shared_ptr<void> memory{};
  /// The compiled statements that this is the target of.
  std::shared_ptr<CompiledStatements> compiled{};
  /// For a temporary, the recording that assigned it.
  std::weak_ptr<Recording> recording{};
};

struct Node {
  /// A product of nothing is its factor.
  enum class Kind { leaf, sum, product, function, conjugate };

  Kind kind;
  std::vector<Tree> children{};
  /// Of a product.
  std::complex<double> factor = 1;
  std::shared_ptr<Variable> variable{};
  /// A leaf's indices, or a function's name.
  std::string text{};
  Kernel kernel{};
  /// All the letters in it, and those left once each product has summed what its operands share.
  std::string all_indices{};
  std::string own_indices{};
  /// The nodes of its tree, up to a limit; and the longest path.
  Index size = 1;
  int depth = 1;
};

/// From left to right.
void for_each_leaf(const Node& node, const std::function<void(const Node&)>& visit);

}  // namespace redist::detail

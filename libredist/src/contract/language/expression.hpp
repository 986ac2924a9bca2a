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
  TileMemory tile{};
  /// In its place, if the tensor is sparse.
  std::shared_ptr<SparseTile> sparse{};
  /// The compiled statements that this is the target of.
  std::shared_ptr<CompiledStatements> compiled{};
  /// For a temporary, the recording that assigned it.
  std::weak_ptr<Recording> recording{};
  /// A temporary takes the algebra of what is assigned to it.
  bool inherits_algebra = false;
};

struct Node {
  /// A constant without a value is minus one.
  enum class Kind { leaf, constant, sum, product, quotient, function, conjugate };

  Kind kind;
  /// The type of its value.
  Element element;
  std::vector<Tree> children{};
  /// Of a leaf.
  std::shared_ptr<Variable> variable{};
  std::string text{};
  /// Of a constant, as make_constant has them.
  Scalar value{};
  Element written{};
  std::string_view needs_ordinary{};
  std::shared_ptr<const Mapping> mapping{};
  /// All the letters in it, and those left once each product has summed what its operands share.
  std::string all_indices{};
  std::string own_indices{};
  /// The nodes of its tree, up to a limit; and the longest path.
  Index size = 1;
  int depth = 1;
};

/// The algebra of its first tensor of that type. Failing that, of its first that is not within a
/// function, for that type; or ordinary arithmetic.
Algebra algebra_in(const Node& node, Element type);

/// From left to right.
void for_each_leaf(const Node& node, const std::function<void(const Node&)>& visit);

}  // namespace redist::detail

#pragma once

#include "redist/contract.hpp"

namespace redist::python {

/// A Tensor or a SparseTensor of any type. A dense one keeps its Python array alive.
struct HeldTensor {
  Layout layout;
  detail::Algebra algebra;
  std::string name;
  detail::TileMemory dense{};
  std::optional<detail::UntypedSparseTensor> sparse{};
  /// Made at its first statement.
  std::shared_ptr<detail::Variable> variable{};
};

}  // namespace redist::python

// The arithmetic on one rank's dense tiles.
#pragma once

#include "redist/expression.hpp"
#include "storage/local_loops.hpp"

namespace redist::detail {

/// The target, then the inputs.
using LocalTiles = std::array<std::byte*, 3>;

/// target = alpha * (the sum of the terms) + (the target, if it accumulates). A term is the mapping
/// of the inputs; without one, it is their product.
struct Formula {
  /// The target's elements are of its type, and so are the inputs' unless there is a mapping.
  Algebra algebra{};
  /// None stands for one.
  Scalar alpha{};
  std::shared_ptr<const Mapping> mapping{};

  Element type_of(int tensor) const {
    return tensor != kTensorC && mapping ? mapping->arguments[tensor - 1] : algebra.element();
  }
  bool is_for_blas() const {
    return !mapping && algebra.is_ordinary() && algebra.is_inexact() && algebra.size > 2;
  }
};

/// `a_point` is the seconds of a multiplication and an addition in a large GEMM.
LocalPrices product_prices(const Formula& formula, double a_point);

/// The target is not read unless it accumulates.
void compute(const Formula& formula, int inputs, const LocalLoops& loops, const LocalTiles& tiles,
             bool accumulates);

}  // namespace redist::detail

// The arithmetic on one rank's tiles.
#pragma once

#include "contract/language/statements.hpp"
#include "storage/local_loops.hpp"

namespace redist::detail {

/// The target, then the inputs.
using LocalTiles = std::array<std::byte*, 3>;

/// For a product or a function. The target is not read unless it accumulates.
void compute(const Operation& operation, const LocalLoops& loops, const LocalTiles& tiles,
             Element element, std::complex<double> alpha, bool accumulates);

/// A number as an element of this type.
struct Scalar {
  Scalar(std::complex<double> value, Element element);

  alignas(16) std::array<std::byte, 16> bytes{};
};

std::complex<double> read_scalar(const std::byte* bytes, Element element);

}  // namespace redist::detail

#pragma once

#include "algebra/operators.hpp"
#include "redist/kernels.hpp"

namespace redist::detail {

/// For this processor's vectors. It cannot run if there is none for that semiring and type.
MicroKernel vector_micro_kernel(Operator add, Operator multiply, Element element);

}  // namespace redist::detail

// What a statement needs of its algebra, and the constants that it multiplies by.
#pragma once

#include "contract/language/expression.hpp"

namespace redist::detail {

/// The algebra in which a value for a tensor of this one is computed: that of NumPy's common type,
/// with half precision widened unless the value is only `copied`.
Algebra working_algebra(const Algebra& target, Element value, bool copied);

// They throw InputError, naming what is missing.
void require_addition(const Algebra& algebra);
void require_multiplication(const Algebra& algebra);
void require_subtraction(const Algebra& algebra, std::string_view cure);
/// Nothing is required of an empty `what`.
void require_ordinary(const Algebra& algebra, std::string_view what);

std::shared_ptr<const Mapping> division_in(const Algebra& algebra);
/// Whose zero a function gets where its argument, a sparse tensor in `own`, has no nonzero.
Algebra algebra_of_argument(const Formula& formula, int operand, const Algebra& own);

/// That of a sink's constant factor. Floats are multiplied as doubles, so that only the whole
/// product has to be in range.
Algebra factor_algebra(const Algebra& algebra);
/// alpha * constant, in that algebra.
Scalar times_constant(const Algebra& algebra, const Scalar& alpha, const Node& constant);
/// Multiplies `alpha` by those of a product's constants that may go first, and returns its other
/// factors.
std::vector<Tree> without_constants(const Node& product, const Algebra& algebra, Scalar& alpha);

}  // namespace redist::detail

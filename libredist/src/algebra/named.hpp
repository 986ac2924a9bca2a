// The algebras that have names, and what the library does with any algebra.
#pragma once

#include "redist/algebra.hpp"

namespace redist::detail {

std::vector<std::string> monoid_names();
std::vector<std::string> semiring_names();

/// The algebra of that name on another number type. The caller's own has none.
Algebra for_type(const Algebra& algebra, Element number);
/// The zero of min-plus or max-plus, if this is an integer type that has such an infinity.
Scalar integer_infinity(std::string_view algebra, Element element);
/// Zero bytes, and the `or` of bytes. Adding zeros to any element of any type leaves its bits.
Algebra bitwise(Element element);

/// "min-plus on float32", or "float32" alone.
std::string to_string(const Algebra& algebra);
/// a * b, where none stands for one; and none where that is a number's one.
Scalar times(const Algebra& algebra, const Scalar& a, const Scalar& b);
/// result = x + ... + x, or the negative of that, for a count other than 0. It only adds and
/// negates.
void write_multiple(const Algebra& algebra, std::int64_t count, const void* x,
                    const Scalar& result);
/// Throws InputError unless its elements have negatives, as antisymmetry needs.
void require_signs(const Algebra& algebra);
/// Throws InputError if a conversion would not turn negatives into negatives.
void require_kept_signs(Element from, Element to);
/// With the zero, or with zero bytes if there is none.
void fill_with_zeros(const Algebra& algebra, std::int64_t count, Strip elements);
/// Whether adding its zero can change an element: `and` and `or` make any number 0 or 1.
bool makes_truth_values(const Algebra& algebra);
bool zero_is_zero_bytes(const Algebra& algebra);

}  // namespace redist::detail

// The number types: from a description to its C++ type, and from one type to another.
#pragma once

#include <optional>
#include <string>

#include "redist/algebra.hpp"
#include "support/index.hpp"

namespace redist::detail {

/// Calls use(T{}) for the number's type; for another type, nothing.
template <class Use>
void with_number_type(Element number, const Use& use) {
  const auto among = [&]<class... T>(const std::tuple<T...>*) {
    static_cast<void>(((element_of<T>() == number && (use(T{}), true)) || ...));
  };
  among(static_cast<Numbers*>(nullptr));
}

/// NumPy's "int32"; for another type, its size in words.
std::string name_of(Element element);
/// Those of all numbers.
std::vector<std::string> number_names();
std::optional<Element> number_named(std::string_view name);

/// Never, unless they are numbers: other types may have padding.
bool are_equal_numbers(Element element, const void* a, const void* b);
/// "0.5" or "(1+2i)". For another type, "constant".
std::string to_string(const Scalar& value, Element element, int digits = 17);

/// From one number type to another; it ignores y. Floating-point numbers are cut towards 0 and
/// saturate, with NaN as 0. Integers wrap, but saturate where the target's algebra adds by min or
/// max. One that stands for an infinity there stays one.
Kernel conversion(Element from, const Algebra& to);
Scalar converted(const Scalar& value, Element from, const Algebra& to);
/// `data` has room for the elements in either type.
void convert_in_place(std::byte* data, Index count, Element from, const Algebra& to);

}  // namespace redist::detail

// How the templates describe an element type to the compiled library. Not for direct use.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <tuple>
#include <type_traits>

#include "redist/half.hpp"

namespace redist::detail {

struct Element {
  std::int64_t size = 1;
  /// As in NumPy: 'b', 'i', 'u', 'f' or 'c' for a number, and 'V' for anything else.
  char kind = 'V';

  constexpr bool is_number() const { return kind != 'V'; }
  constexpr bool is_integer() const { return kind == 'i' || kind == 'u'; }
  constexpr bool is_inexact() const { return kind == 'f' || kind == 'c'; }
  bool operator==(const Element&) const = default;
};

using Numbers = std::tuple<bool, std::int8_t, std::int16_t, std::int32_t, std::int64_t,
                           std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t, Half, float,
                           double, std::complex<float>, std::complex<double>>;

template <class T>
constexpr Element element_of() {
  static_assert(std::is_trivially_copyable_v<T>, "libredist moves elements as bytes");
  Element element{static_cast<std::int64_t>(sizeof(T))};
  if (std::is_integral_v<T> && element.size <= 8) element.kind = std::is_signed_v<T> ? 'i' : 'u';
  if (std::is_same_v<T, bool>) element.kind = 'b';
  if (std::is_same_v<T, Half> || std::is_same_v<T, float> || std::is_same_v<T, double>)
    element.kind = 'f';
  if (std::is_same_v<T, std::complex<float>> || std::is_same_v<T, std::complex<double>>)
    element.kind = 'c';
  return element;
}

template <class T>
concept Number = std::is_trivially_copyable_v<T> &&(element_of<T>().is_number());

/// Every number converts to every other, but for a complex one to a real one.
template <class From, class To>
concept Converts = std::is_same_v<From, To> ||
    (Number<From>&& Number<To> && (element_of<From>().kind != 'c' || element_of<To>().kind == 'c'));

/// As numpy.promote_types, for numbers.
constexpr Element promoted(Element a, Element b) {
  if (a.kind == 'b' || b.kind == 'b') return a.kind == 'b' ? b : a;
  if (a.kind == b.kind) return {std::max(a.size, b.size), a.kind};
  if (a.is_integer() && b.is_integer()) {
    const std::int64_t size =
        a.kind == 'u' ? std::max(2 * a.size, b.size) : std::max(a.size, 2 * b.size);
    return size > 8 ? Element{8, 'f'} : Element{size, 'i'};
  }
  const auto real_size = [](Element number) {
    if (number.is_integer()) return std::min<std::int64_t>(2 * number.size, 8);
    return number.kind == 'c' ? number.size / 2 : number.size;
  };
  const std::int64_t size = std::max(real_size(a), real_size(b));
  return a.kind == 'c' || b.kind == 'c' ? Element{2 * size, 'c'} : Element{size, 'f'};
}

template <class... T>
constexpr std::size_t position_of(Element number, const std::tuple<T...>* /*types*/) {
  std::size_t position = 0;
  static_cast<void>(((element_of<T>() == number || ++position == 0) || ...));
  return position;
}

template <class A, class B>
using Promoted = std::tuple_element_t<position_of(promoted(element_of<A>(), element_of<B>()),
                                                  static_cast<Numbers*>(nullptr)),
                                      Numbers>;

}  // namespace redist::detail

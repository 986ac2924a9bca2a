// How the templates describe an element type to the compiled library. Not for direct use.
#pragma once

#include <complex>
#include <cstdint>
#include <type_traits>

namespace redist::detail {

/// Integers of either sign wrap around alike, so they share an entry.
enum class Arithmetic { none, float32, float64, complex64, complex128, integer32, integer64 };

struct Element {
  std::int64_t size = 1;
  Arithmetic arithmetic = Arithmetic::none;
};

template <class T>
constexpr Element element_of() {
  static_assert(std::is_trivially_copyable_v<T>, "libredist moves elements as bytes");
  Element element{static_cast<std::int64_t>(sizeof(T)), Arithmetic::none};
  if (std::is_same_v<T, float>) element.arithmetic = Arithmetic::float32;
  if (std::is_same_v<T, double>) element.arithmetic = Arithmetic::float64;
  if (std::is_same_v<T, std::complex<float>>) element.arithmetic = Arithmetic::complex64;
  if (std::is_same_v<T, std::complex<double>>) element.arithmetic = Arithmetic::complex128;
  if (std::is_integral_v<T> && sizeof(T) == 4) element.arithmetic = Arithmetic::integer32;
  if (std::is_integral_v<T> && sizeof(T) == 8) element.arithmetic = Arithmetic::integer64;
  return element;
}

template <class T>
concept Number = (element_of<T>().arithmetic != Arithmetic::none);

}  // namespace redist::detail

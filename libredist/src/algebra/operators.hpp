// The operations of the named algebras, on single numbers.
#pragma once

#include <limits>

#include "redist/element.hpp"

namespace redist::detail {

/// Complex numbers have the first two.
enum class Operator {
  plus,
  times,
  max,
  min,
  both,
  either,
  /// On integers these saturate, and the largest or the least value stands for an infinity.
  plus_below_infinity,
  plus_above_infinity,
  saturating_times,
  none,
};

template <class T>
T largest() {
  if constexpr (std::is_integral_v<T>) {
    return std::numeric_limits<T>::max();
  } else {
    return static_cast<T>(std::numeric_limits<float>::infinity());
  }
}

template <class T>
T least() {
  if constexpr (std::is_integral_v<T>) {
    return std::numeric_limits<T>::min();
  } else {
    return static_cast<T>(-std::numeric_limits<float>::infinity());
  }
}

template <class T>
T identity_of(Operator operation) {
  if (operation == Operator::max) return least<T>();
  if (operation == Operator::min) return largest<T>();
  const bool is_one = operation == Operator::times || operation == Operator::both ||
                      operation == Operator::saturating_times;
  return is_one ? static_cast<T>(1) : T{};
}

template <Operator kOperator, class T>
T operate_on_integers(T a, T b) {
  using enum Operator;
  // Unsigned, and no narrower than int, so that it wraps.
  using Wrapping = decltype(std::make_unsigned_t<T>{} + 0U);
  if (kOperator == plus) return static_cast<T>(static_cast<Wrapping>(a) + static_cast<Wrapping>(b));
  if (kOperator == times)
    return static_cast<T>(static_cast<Wrapping>(a) * static_cast<Wrapping>(b));
  T result{};
  if (kOperator == saturating_times) {
    if (!__builtin_mul_overflow(a, b, &result)) return std::max(result, T{});
    return (a > 0) == (b > 0) ? largest<T>() : T{};
  }
  const T infinity = kOperator == plus_below_infinity ? largest<T>() : least<T>();
  if (infinity != 0 && (a == infinity || b == infinity)) return infinity;
  if (!__builtin_add_overflow(a, b, &result)) return result;
  return b > 0 ? largest<T>() : least<T>();
}

/// As in NumPy, a NaN spreads through max and min.
template <Operator kOperator, class T>
T operate(T a, T b) {
  using enum Operator;
  if constexpr (std::is_same_v<T, Half>) {
    return operate<kOperator, float>(a, b);
  } else if constexpr (element_of<T>().kind == 'c') {
    // Without the library call that rescues infinities, which BLAS does not make either.
    if (kOperator == plus) return a + b;
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  } else if constexpr (kOperator == max) {
    return a > b || a != a ? a : b;  // NOLINT(misc-redundant-expression)
  } else if constexpr (kOperator == min) {
    return a < b || a != a ? a : b;  // NOLINT(misc-redundant-expression)
  } else if constexpr (kOperator == both) {
    return static_cast<T>((a != 0) & (b != 0));
  } else if constexpr (kOperator == either) {
    return static_cast<T>((a != 0) | (b != 0));
  } else if constexpr (std::is_integral_v<T>) {
    return operate_on_integers<kOperator>(a, b);
  } else if constexpr (kOperator == saturating_times) {
    return operate<max>(a * b, T{});
  } else {
    return kOperator == times ? a * b : a + b;
  }
}

}  // namespace redist::detail

// Algebras written out literally, each beside the library's description of it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "redist/algebra.hpp"
#include "support/generators.hpp"

namespace redist::testing {

/// The ring of 2 x 2 matrices of words, whose multiplication does not commute.
struct Matrices {
  using T = std::array<std::uint32_t, 4>;
  static T zero() { return {}; }
  static T add(T a, T b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]}; }
  static T multiply(T a, T b) {
    return {a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2],
            a[2] * b[1] + a[3] * b[3]};
  }
  static T negate(T a) { return {0 - a[0], 0 - a[1], 0 - a[2], 0 - a[3]}; }
  static T any(const Pick& pick) {
    T result;
    for (std::uint32_t& entry : result) entry = pick(0, 1000);
    return result;
  }
  static Semiring<T> algebra() { return {zero(), add, {1, 0, 0, 1}, multiply, {~0U, 0, 0, ~0U}}; }
};

/// It has padding, and no default constructor.
struct Path {
  Path(double its_length, std::uint32_t its_count) : length(its_length), count(its_count) {}
  bool operator==(const Path&) const = default;

  double length;
  std::uint32_t count;
};

/// The shortest length, and how many paths have it. The zero is not zero bytes.
struct Paths {
  using T = Path;
  static T zero() { return {INFINITY, 0}; }
  static T add(T a, T b) {
    if (a.length == b.length) return {a.length, a.count + b.count};
    return a.length < b.length ? a : b;
  }
  static T multiply(T a, T b) { return {a.length + b.length, a.count * b.count}; }
  static T any(const Pick& pick) { return pick(0, 5) == 0 ? zero() : T(pick(0, 3), pick(1, 3)); }
  static Semiring<T> algebra() { return {zero(), add, {0, 1}, multiply}; }
};

/// They use all their bits, so 64-bit ones are far above 2^53.
template <class Integer>
struct Wrapping {
  using T = Integer;
  static T zero() { return 0; }
  static T add(T a, T b) {
    return static_cast<T>(static_cast<std::uint64_t>(a) + static_cast<std::uint64_t>(b));
  }
  static T multiply(T a, T b) {
    return static_cast<T>(static_cast<std::uint64_t>(a) * static_cast<std::uint64_t>(b));
  }
  static T negate(T a) { return multiply(a, static_cast<T>(-1)); }
  static T any(const Pick& pick) { return static_cast<T>(0x9E3779B97F4A7C15U * pick(0, 1000000)); }
  static Semiring<T> algebra() { return Semiring<T>::named("plus-times"); }
};

/// Small whole numbers, which BLAS multiplies exactly.
struct Reals {
  using T = double;
  static T zero() { return 0; }
  static T add(T a, T b) { return a + b; }
  static T multiply(T a, T b) { return a * b; }
  static T negate(T a) { return -a; }
  static T any(const Pick& pick) { return pick(-3, 3); }
  static Semiring<T> algebra() { return Semiring<T>::named("plus-times"); }
};

template <class T>
constexpr T kTop = std::is_integral_v<T> ? std::numeric_limits<T>::max()
                                         : std::numeric_limits<T>::infinity();
template <class T>
constexpr T kBottom = std::is_integral_v<T> ? std::numeric_limits<T>::min()
                                            : static_cast<T>(-std::numeric_limits<T>::infinity());

template <class Number, bool kShortest>
struct Tropical {
  using T = Number;
  static T zero() { return kShortest ? kTop<T> : kBottom<T>; }
  static T add(T a, T b) { return kShortest ? std::min(a, b) : std::max(a, b); }
  static T multiply(T a, T b) {
    if (a == zero() || b == zero()) return zero();
    return static_cast<T>(
        std::clamp<long double>(static_cast<long double>(a) + b, kBottom<T>, kTop<T>));
  }
  static T any(const Pick& pick) {
    return pick(0, 3) == 0 ? zero() : static_cast<T>(pick(std::is_signed_v<T> ? -9 : 0, 9));
  }
  static Semiring<T> algebra() { return Semiring<T>::named(kShortest ? "min-plus" : "max-plus"); }
};

template <class Number>
struct MaxMin {
  using T = Number;
  static T zero() { return kBottom<T>; }
  static T add(T a, T b) { return std::max(a, b); }
  static T multiply(T a, T b) { return std::min(a, b); }
  static T any(const Pick& pick) { return static_cast<T>(pick(-10000, 10000)); }
  static Semiring<T> algebra() { return Semiring<T>::named("max-min"); }
};

template <class Number>
struct MaxTimes {
  using T = Number;
  static T zero() { return 0; }
  static T add(T a, T b) { return std::max(a, b); }
  static T multiply(T a, T b) { return a * b; }
  static T any(const Pick& pick) { return static_cast<T>(pick(0, 12)); }
  static Semiring<T> algebra() { return Semiring<T>::named("max-times"); }
};

struct OrAnd {
  using T = bool;
  static T zero() { return false; }
  static T add(T a, T b) { return a || b; }
  static T multiply(T a, T b) { return a && b; }
  static T any(const Pick& pick) { return pick(0, 11) == 0; }
  static Semiring<T> algebra() { return Semiring<T>::named("or-and"); }
};

}  // namespace redist::testing

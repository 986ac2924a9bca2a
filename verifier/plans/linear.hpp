// The numbers of a certificate.
#pragma once

namespace redist::verifier {

/// Holds the product of any two numbers that a certificate may have.
using Wide = __int128_t;

/// Rounds down, for b >= 1.
constexpr Wide quotient(Wide a, Wide b) { return a / b - (a % b < 0 ? 1 : 0); }

constexpr Wide common_divisor(Wide a, Wide b) { return b == 0 ? a : common_divisor(b, a % b); }

/// fixed + growth * n, where a mode's extent is n >= 1 times its base extent. With a shape, nothing
/// grows.
struct Linear {
  Wide fixed = 0;
  Wide growth = 0;

  Wide at(Wide n) const { return fixed + growth * n; }

  Linear operator+(const Linear& other) const {
    return {fixed + other.fixed, growth + other.growth};
  }
  Linear operator-(const Linear& other) const {
    return {fixed - other.fixed, growth - other.growth};
  }
  Linear operator*(Wide factor) const { return {fixed * factor, growth * factor}; }
  bool operator==(const Linear&) const = default;
};

}  // namespace redist::verifier

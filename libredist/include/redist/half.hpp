#pragma once

#include <bit>
#include <cstdint>

namespace redist {

/// IEEE half precision, which is NumPy's float16. Arithmetic on it is done in float.
class Half {
 public:
  Half() = default;

  /// To the nearest, with ties to even.
  Half(double value) {
    const auto all = std::bit_cast<std::uint64_t>(value);
    const std::uint64_t magnitude = all << 1U >> 1U;
    const auto size = std::bit_cast<double>(magnitude);
    // 42 bits are rounded off, and the exponent's bias goes from 1023 to 15.
    std::uint64_t rounded =
        ((magnitude + (1ULL << 41U) - 1 + (magnitude >> 42U & 1U)) >> 42U) - (1008U << 10U);
    // The last place of 2^28 is that of the subnormal numbers.
    if (size < 0x1p-14) rounded = std::bit_cast<std::uint64_t>(size + 0x1p28) & 0x7FFU;
    if (size >= 65520) rounded = 0x7C00;
    if (magnitude > 0x7FFULL << 52U) rounded = 0x7E00;
    bits_ = static_cast<std::uint16_t>(rounded | (all >> 48U & 0x8000U));
  }

  operator float() const {
    const std::uint32_t magnitude = bits_ & 0x7FFFU;
    const std::uint32_t bias = magnitude >= 0x7C00 ? 224 : 112;
    const float size = magnitude < 0x400 ? static_cast<float>(magnitude) * 0x1p-24F
                                         : std::bit_cast<float>((magnitude << 13U) + (bias << 23U));
    return bits_ == magnitude ? size : -size;
  }

  Half& operator+=(float other) { return *this = *this + other; }
  Half& operator-=(float other) { return *this = *this - other; }
  Half& operator*=(float other) { return *this = *this * other; }
  Half& operator/=(float other) { return *this = *this / other; }

 private:
  std::uint16_t bits_;
};

}  // namespace redist

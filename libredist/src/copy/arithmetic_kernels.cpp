// Plain loops that the compiler vectorises for each instruction set. Built without fused
// multiply-add, so that every instruction set, and a loop's body and tail, round alike.
#include <algorithm>
#include <cstdint>
#include <cstring>

#include "copy/kernels.hpp"
#include "support/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "copy/arithmetic_kernels.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

/// Unlike std::complex, its product has no special cases to stop vectorisation.
template <class Real>
struct Complex {
  Real re;
  Real im = 0;
};

template <class Real>
HWY_INLINE Complex<Real> operator+(Complex<Real> a, Complex<Real> b) {
  return {a.re + b.re, a.im + b.im};
}

/// A complex factor. GCC 12 fuses the usual product into multiply-adds even when told not to, so
/// this one has no subtraction that it could recognise.
template <class Real>
struct Factor {
  Real re;
  Real im;
  Real minus_im;

  HWY_INLINE Complex<Real> operator*(Complex<Real> x) const {
    return {re * x.re + minus_im * x.im, re * x.im + im * x.re};
  }
};

template <class Real>
Factor<Real> as_factor(Complex<Real> value) {
  const volatile Real opaque = -value.im;
  return {value.re, value.im, opaque};
}

template <class T>
T as_factor(T value) {
  return value;
}

template <class Real>
HWY_INLINE bool operator==(Complex<Real> a, Complex<Real> b) {
  return a.re == b.re && a.im == b.im;
}

template <class T>
constexpr bool kIsComplex = !std::is_arithmetic_v<T>;

/// Callers' integers may be of any type of that size, so access goes through bytes.
template <class T>
HWY_INLINE T read(const void* from) {
  T value{};
  if constexpr (kIsComplex<T>) {
    using Real = decltype(value.re);
    value = {read<Real>(from), read<Real>(static_cast<const std::byte*>(from) + sizeof(Real))};
  } else {
    std::memcpy(&value, from, sizeof value);
  }
  return value;
}

template <class T>
HWY_INLINE void write(std::byte* to, T value) {
  if constexpr (kIsComplex<T>) {
    write(to, value.re);
    write(to + sizeof value.re, value.im);
  } else {
    std::memcpy(to, &value, sizeof value);
  }
}

/// Calls visit(from, to) along a row. Constant strides let the contiguous case vectorise.
template <class T, class Visit>
HWY_INLINE void along(Axis row, const std::byte* HWY_RESTRICT from, std::byte* HWY_RESTRICT to,
                      const Visit& visit) {
  constexpr Index kSize = sizeof(T);
  if (row.from == kSize && row.to == kSize) {
    for (Index i = 0; i < row.count; ++i) visit(from + i * kSize, to + i * kSize);
  } else {
    for (Index i = 0; i < row.count; ++i) visit(from + i * row.from, to + i * row.to);
  }
}

template <class T>
void scale(const Scaling& scaling, Axis inner, Axis outer, const std::byte* from, std::byte* to) {
  const T alpha = scaling.alpha != nullptr ? read<T>(scaling.alpha) : T{1};
  const T beta = scaling.beta != nullptr ? read<T>(scaling.beta) : (scaling.adds ? T{1} : T{0});
  const auto times_alpha = as_factor(alpha);
  const auto times_beta = as_factor(beta);
  const bool conjugate = scaling.conjugate;
  // A complex 1 times an infinity gives NaN, so factors of 1 are skipped.
  const bool multiplies = !kIsComplex<T> || !(alpha == T{1});
  const auto scaled = [=](const std::byte* x) HWY_ATTR {
    T value = read<T>(x);
    if constexpr (kIsComplex<T>) value.im = conjugate ? -value.im : value.im;
    return multiplies ? times_alpha * value : value;
  };
  const auto sweep = [=](const auto& update) HWY_ATTR {
    for (Index j = 0; j < outer.count; ++j) {
      along<T>(inner, from + j * outer.from, to + j * outer.to, update);
    }
  };
  if (beta == T{0}) {
    sweep([=](const std::byte* x, std::byte* y) HWY_ATTR { write(y, scaled(x)); });
  } else if (beta == T{1}) {
    sweep([=](const std::byte* x, std::byte* y) HWY_ATTR { write(y, scaled(x) + read<T>(y)); });
  } else {
    sweep([=](const std::byte* x, std::byte* y)
              HWY_ATTR { write(y, scaled(x) + times_beta * read<T>(y)); });
  }
}

/// Sums down `Width` columns at once, to hide the latency of each one's additions.
template <class T, int Width>
HWY_INLINE void sum_columns(Axis row, Axis terms, const std::byte* from, std::byte* to,
                            bool accumulate) {
  std::array<T, Width> total{};
  for (int i = 0; accumulate && i < Width; ++i) total[i] = read<T>(to + i * row.to);
  for (Index term = 0; term < terms.count; ++term) {
    for (int i = 0; i < Width; ++i)
      total[i] = total[i] + read<T>(from + i * row.from + term * terms.from);
  }
  for (int i = 0; i < Width; ++i) write(to + i * row.to, total[i]);
}

template <class T>
void sum(Axis row, Axis terms, const std::byte* from, std::byte* to, bool accumulate) {
  constexpr int kWidth = 4;
  if (row.from != Index{sizeof(T)} || row.count < 4 * kWidth || terms.count == 0) {
    Index i = 0;
    for (; i + kWidth <= row.count; i += kWidth) {
      sum_columns<T, kWidth>(row, terms, from + i * row.from, to + i * row.to, accumulate);
    }
    for (; i < row.count; ++i)
      sum_columns<T, 1>(row, terms, from + i * row.from, to + i * row.to, accumulate);
    return;
  }
  for (Index term = 0; term < terms.count; ++term) {
    if (accumulate || term > 0) {
      along<T>(row, from + term * terms.from, to, [](const std::byte* x, std::byte* y) HWY_ATTR {
        write(y, read<T>(y) + read<T>(x));
      });
    } else {
      along<T>(row, from, to,
               [](const std::byte* x, std::byte* y) HWY_ATTR { write(y, T{} + read<T>(x)); });
    }
  }
}

template <class T>
void add(Index count, const std::byte* a, const std::byte* b, std::byte* to) {
  constexpr Index kSize = sizeof(T);
  for (Index at = 0; at < count * kSize; at += kSize)
    write(to + at, read<T>(a + at) + read<T>(b + at));
}

template <class T>
constexpr ArithmeticKernels kKernels{scale<T>, sum<T>, add<T>};

}  // namespace

const ArithmeticKernels* arithmetic_kernel_table(Element element) {
  if (element.size < 4 || !element.is_number()) return nullptr;
  // Integers of either sign wrap alike.
  if (element.is_integer())
    return element.size == 4 ? &kKernels<std::uint32_t> : &kKernels<std::uint64_t>;
  if (element.kind == 'f') return element.size == 4 ? &kKernels<float> : &kKernels<double>;
  return element.size == 8 ? &kKernels<Complex<float>> : &kKernels<Complex<double>>;
}

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(arithmetic_kernel_table);

const ArithmeticKernels* arithmetic_kernels(Element element) {
  return HWY_DYNAMIC_DISPATCH(arithmetic_kernel_table)(element);
}

}  // namespace redist::detail
#endif

// Products of packed panels in the named semirings, with the sums in registers.
#include "algebra/micro_kernels.hpp"

#include <cmath>

#include "support/index.hpp"
#include "support/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "algebra/micro_kernels.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// The sums, a column of A, an element of B and a term fill the 32 or the 16 registers.
constexpr bool kHasManyRegisters = HWY_ARCH_X86 == 0 || HWY_TARGET <= HWY_AVX3;
constexpr int kVectors = kHasManyRegisters ? 4 : 2;
constexpr int kPanelColumns = kHasManyRegisters ? 6 : 5;

/// On numbers that are_plain() accepts, this is operate().
template <Operator kOperator, class D, class V>
HWY_INLINE V on_vectors(D d, V a, V b) {
  using T = hn::TFromD<D>;
  if constexpr (kOperator == Operator::max || kOperator == Operator::either) {
    return hn::Max(a, b);
  } else if constexpr (kOperator == Operator::min || kOperator == Operator::both) {
    return hn::Min(a, b);
  } else if constexpr (kOperator == Operator::times || kOperator == Operator::saturating_times) {
    return hn::Mul(a, b);
  } else if constexpr (kOperator == Operator::plus || std::is_floating_point_v<T>) {
    return hn::Add(a, b);
  } else {
    const V top = hn::Set(d, largest<T>());
    const V bottom = hn::Set(d, least<T>());
    const V infinity = kOperator == Operator::plus_below_infinity ? top : bottom;
    const V fitting = hn::Min(hn::Max(a, hn::Sub(bottom, hn::Min(b, hn::Zero(d)))),
                              hn::Sub(top, hn::Max(b, hn::Zero(d))));
    return hn::IfThenElse(hn::Or(hn::Eq(a, infinity), hn::Eq(b, infinity)), infinity,
                          hn::Add(fitting, b));
  }
}

template <class T, Operator kAdd, Operator kMultiply>
void multiply_panels(Index terms, const void* a_panel, const void* b_panel, void* tile) {
  const hn::ScalableTag<T> d;
  using V = decltype(hn::Zero(d));
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const auto* a = static_cast<const T*>(a_panel);
  const auto* b = static_cast<const T*>(b_panel);
  V sums[kPanelColumns][kVectors];
  for (auto& column : sums) {
    for (V& sum : column)
      sum = hn::Set(d, kMultiply == Operator::saturating_times ? T{} : identity_of<T>(kAdd));
  }
  for (; terms > 0; --terms, a += kVectors * lanes, b += kPanelColumns) {
    V column[kVectors];
#pragma GCC unroll 8
    for (int i = 0; i < kVectors; ++i) column[i] = hn::LoadU(d, a + i * lanes);
#pragma GCC unroll 8
    for (int j = 0; j < kPanelColumns; ++j) {
      const V factor = hn::Set(d, b[j]);
#pragma GCC unroll 8
      for (int i = 0; i < kVectors; ++i)
        sums[j][i] = on_vectors<kAdd>(d, sums[j][i], on_vectors<kMultiply>(d, column[i], factor));
    }
  }
#pragma GCC unroll 8
  for (int j = 0; j < kPanelColumns; ++j) {
#pragma GCC unroll 8
    for (int i = 0; i < kVectors; ++i)
      hn::StoreU(sums[j][i], d, static_cast<T*>(tile) + (j * kVectors + i) * lanes);
  }
}

/// The processor's min and max drop a NaN, so no term may be one: not even inf - inf or 0 * inf.
template <class T, Operator kMultiply>
bool are_plain(Index count, const void* elements) {
  constexpr T kFinite = std::numeric_limits<T>::max();
  const T low = kMultiply == Operator::plus_above_infinity || kMultiply == Operator::min
                    ? least<T>()
                    : -kFinite;
  const T high = kMultiply == Operator::plus_below_infinity || kMultiply == Operator::min
                     ? largest<T>()
                     : kFinite;
  const hn::ScalableTag<T> d;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const auto* values = static_cast<const T*>(elements);
  Index i = 0;
  for (; i + lanes <= count; i += lanes) {
    const auto some = hn::LoadU(d, values + i);
    if (!hn::AllTrue(d, hn::And(hn::Ge(some, hn::Set(d, low)), hn::Le(some, hn::Set(d, high)))))
      return false;
  }
  return std::all_of(values + i, values + count,
                     [&](T value) { return value >= low && value <= high; });
}

template <class T, Operator kAdd, Operator kMultiply>
MicroKernel micro_kernel() {
  MicroKernel kernel{kVectors * static_cast<int>(hn::Lanes(hn::ScalableTag<T>())), kPanelColumns,
                     multiply_panels<T, kAdd, kMultiply>};
  if constexpr (std::is_floating_point_v<T>) kernel.accepts = are_plain<T, kMultiply>;
  return kernel;
}

template <class T>
MicroKernel ordered_micro_kernel(Operator multiply) {
  using enum Operator;
  if (multiply == plus_below_infinity) return micro_kernel<T, min, plus_below_infinity>();
  if (multiply == plus_above_infinity) return micro_kernel<T, max, plus_above_infinity>();
  if (multiply == min) return micro_kernel<T, max, min>();
  if constexpr (std::is_floating_point_v<T>) {
    if (multiply == saturating_times) return micro_kernel<T, max, saturating_times>();
  }
  return {};
}

}  // namespace

MicroKernel micro_kernel_for(Operator add, Operator multiply, Element element) {
  using enum Operator;
  if (multiply == none) return {};
  if (element.kind == 'b') return micro_kernel<std::uint8_t, either, both>();
  // Integers of either sign wrap alike.
  if (add == plus && element.is_integer()) {
    if (element.size == 2) return micro_kernel<std::uint16_t, plus, times>();
    if (element.size == 4) return micro_kernel<std::uint32_t, plus, times>();
    if (element.size == 8) return micro_kernel<std::uint64_t, plus, times>();
  }
  if (element == element_of<float>()) return ordered_micro_kernel<float>(multiply);
  if (element == element_of<double>()) return ordered_micro_kernel<double>(multiply);
  if (element == element_of<std::int32_t>()) return ordered_micro_kernel<std::int32_t>(multiply);
  if (element == element_of<std::int64_t>()) return ordered_micro_kernel<std::int64_t>(multiply);
  return {};
}

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(micro_kernel_for);

MicroKernel vector_micro_kernel(Operator add, Operator multiply, Element element) {
  return HWY_DYNAMIC_DISPATCH(micro_kernel_for)(add, multiply, element);
}

}  // namespace redist::detail
#endif

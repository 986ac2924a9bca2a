// Loops around a caller's functions. They are compiled in the caller's source file, so that those
// functions are inlined. Not for direct use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <type_traits>

// The caller may be built for any processor, so the loops are compiled again for the newer ones.
#if defined(__x86_64__) && !defined(__AVX2__)
#define REDIST_ALSO_FOR_WIDER_VECTORS
#endif

namespace redist::detail {

/// Evenly spaced elements. With a step of 0 they are all the same one.
struct Strip {
  Strip(const void* start, std::int64_t bytes_apart)
      : first(static_cast<std::byte*>(const_cast<void*>(start))), step(bytes_apart) {}

  template <class T>
  T& at(std::int64_t index) const {
    return *static_cast<T*>(static_cast<void*>(first + index * step));
  }

  std::byte* first;
  std::int64_t step;
};

/// result[i] = f(x[i], y[i]) for i rising to the count. The result may be x or y itself.
using Kernel = std::function<void(std::int64_t count, Strip x, Strip y, Strip result)>;

/// The common steps are constants here, which lets those loops vectorise.
template <class X, class Y, class Result, class F>
[[gnu::always_inline]] inline void apply_along(const F& f, std::int64_t count, Strip x, Strip y,
                                               Strip result) {
  if (count <= 0) return;
  const X* xs = &x.at<X>(0);
  const Y* ys = &y.at<Y>(0);
  Result* results = &result.at<Result>(0);
  const bool is_contiguous =
      x.step == std::int64_t{sizeof(X)} && result.step == std::int64_t{sizeof(Result)};
  if (is_contiguous && y.step == std::int64_t{sizeof(Y)}) {
    for (std::int64_t i = 0; i < count; ++i) results[i] = static_cast<Result>(f(xs[i], ys[i]));
    return;
  }
  if (is_contiguous && y.step == 0) {
    const Y same = *ys;
    for (std::int64_t i = 0; i < count; ++i) results[i] = static_cast<Result>(f(xs[i], same));
    return;
  }
  if constexpr (std::is_same_v<X, Result>) {
    if (x.first == result.first && result.step == 0) {
      Result total = *results;
      for (std::int64_t i = 0; i < count; ++i)
        total = static_cast<Result>(f(total, y.at<const Y>(i)));
      *results = total;
      return;
    }
  }
  for (std::int64_t i = 0; i < count; ++i)
    result.at<Result>(i) = static_cast<Result>(f(x.at<const X>(i), y.at<const Y>(i)));
}

#ifdef REDIST_ALSO_FOR_WIDER_VECTORS
template <class X, class Y, class Result, class F>
[[gnu::target("avx2")]] void apply_with_avx2(const F& f, std::int64_t count, Strip x, Strip y,
                                             Strip result) {
  apply_along<X, Y, Result>(f, count, x, y, result);
}
#endif

template <class X, class Y, class Result, class F>
Kernel kernel_of(F f) {
  return [f](std::int64_t count, Strip x, Strip y, Strip result) {
#ifdef REDIST_ALSO_FOR_WIDER_VECTORS
    if (__builtin_cpu_supports("avx2"))
      return apply_with_avx2<X, Y, Result>(f, count, x, y, result);
#endif
    apply_along<X, Y, Result>(f, count, x, y, result);
  };
}

/// The innermost part of a matrix product, on packed panels of at least one term t:
/// sums[j * rows + i] = sum_t a[t * rows + i] * b[t * columns + j].
struct MicroKernel {
  int rows = 1;
  int columns = 1;
  std::function<void(std::int64_t terms, const void* a, const void* b, void* sums)> run{};
  /// If set: whether it is right for all of these elements.
  bool (*accepts)(std::int64_t count, const void* elements) = nullptr;
};

/// A micro-kernel in plain loops, which compilers vectorise along the rows.
template <class T, class Add, class Multiply>
struct PanelProduct {
  /// Four vectors of the widest kind.
  static constexpr int kRows = std::max<int>(256 / sizeof(T), 4);
  static constexpr int kColumns = 4;

  Add add;
  Multiply multiply;

  /// A sum stays in a register for so many terms.
  template <int Terms>
  [[gnu::always_inline]] void add_terms(const T* __restrict a, const T* __restrict b,
                                        T* __restrict sums) const {
    for (int i = 0; i < kRows; ++i) {
#pragma GCC unroll 4
      for (int j = 0; j < kColumns; ++j) {
        T sum = sums[j * kRows + i];
#pragma GCC unroll 4
        for (int term = 0; term < Terms; ++term)
          sum = static_cast<T>(
              add(sum, static_cast<T>(multiply(a[term * kRows + i], b[term * kColumns + j]))));
        sums[j * kRows + i] = sum;
      }
    }
  }

  [[gnu::always_inline]] void run(std::int64_t terms, const T* __restrict a, const T* __restrict b,
                                  T* __restrict sums) const {
    for (int j = 0; j < kColumns; ++j) {
      for (int i = 0; i < kRows; ++i) sums[j * kRows + i] = static_cast<T>(multiply(a[i], b[j]));
    }
    std::int64_t term = 1;
    for (; term + 4 <= terms; term += 4) add_terms<4>(a + term * kRows, b + term * kColumns, sums);
    for (; term < terms; ++term) add_terms<1>(a + term * kRows, b + term * kColumns, sums);
  }

#ifdef REDIST_ALSO_FOR_WIDER_VECTORS
  [[gnu::target("avx512f,avx512vl,avx512bw,avx512dq")]] void run_avx512(std::int64_t terms,
                                                                        const T* __restrict a,
                                                                        const T* __restrict b,
                                                                        T* __restrict sums) const {
    run(terms, a, b, sums);
  }
  [[gnu::target("avx2")]] void run_avx2(std::int64_t terms, const T* __restrict a,
                                        const T* __restrict b, T* __restrict sums) const {
    run(terms, a, b, sums);
  }
#endif

  void operator()(std::int64_t terms, const void* a_panel, const void* b_panel, void* tile) const {
    const auto* a = static_cast<const T*>(a_panel);
    const auto* b = static_cast<const T*>(b_panel);
    auto* sums = static_cast<T*>(tile);
#ifdef REDIST_ALSO_FOR_WIDER_VECTORS
    if (__builtin_cpu_supports("avx512vl")) return run_avx512(terms, a, b, sums);
    if (__builtin_cpu_supports("avx2")) return run_avx2(terms, a, b, sums);
#endif
    run(terms, a, b, sums);
  }
};

}  // namespace redist::detail

#undef REDIST_ALSO_FOR_WIDER_VECTORS

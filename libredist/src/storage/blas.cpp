#include "storage/blas.hpp"

#include <algorithm>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <type_traits>

// Fortran takes everything by address, and then the lengths of its texts.
using Gemm = void(const char*, const char*, const int*, const int*, const int*, const void*,
                  const void*, const int*, const void*, const int*, const void*, void*, const int*,
                  std::size_t, std::size_t);
using Gemv = void(const char*, const int*, const int*, const void*, const void*, const int*,
                  const void*, const int*, const void*, void*, const int*, std::size_t);

extern "C" {
Gemm sgemm_, dgemm_, cgemm_, zgemm_;
Gemv sgemv_, dgemv_, cgemv_, zgemv_;

// Null unless the program has that library.
[[gnu::weak]] int omp_get_max_threads() noexcept;
[[gnu::weak]] void omp_set_num_threads(int) noexcept;
[[gnu::weak]] int openblas_get_num_threads();
[[gnu::weak]] void openblas_set_num_threads(int);
[[gnu::weak]] int MKL_Get_Max_Threads();
[[gnu::weak]] int MKL_Set_Num_Threads_Local(int);
// BLIS is built with 32- or 64-bit counts; the low half of a register serves for both.
[[gnu::weak]] int bli_thread_get_num_threads();
[[gnu::weak]] void bli_thread_set_num_threads(std::int64_t);
}

namespace redist::detail {
namespace {

template <class T, class Routine>
Routine* routine_for(Routine* s, Routine* d, Routine* c, Routine* z) {
  if constexpr (std::is_floating_point_v<T>) {
    return sizeof(T) == 4 ? s : d;
  } else {
    return sizeof(T) == 8 ? c : z;
  }
}

}  // namespace

template <class T>
void gemm(int m, int n, int k, T alpha, BlasMatrix<T> a, BlasMatrix<T> b, T beta, T* c,
          int leading) {
  routine_for<T>(sgemm_, dgemm_, cgemm_, zgemm_)(a.transposed ? "T" : "N", b.transposed ? "T" : "N",
                                                 &m, &n, &k, &alpha, a.data, &a.leading, b.data,
                                                 &b.leading, &beta, c, &leading, 1, 1);
}

template <class T>
void gemv(int m, int k, T alpha, BlasMatrix<T> a, const T* x, int x_step, T* y, int y_step) {
  const T one = 1;
  routine_for<T>(sgemv_, dgemv_, cgemv_, zgemv_)(a.transposed ? "T" : "N", a.transposed ? &k : &m,
                                                 a.transposed ? &m : &k, &alpha, a.data, &a.leading,
                                                 x, &x_step, &one, y, &y_step, 1);
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define REDIST_BLAS_FOR(T)                                                        \
  template void gemm(int, int, int, T, BlasMatrix<T>, BlasMatrix<T>, T, T*, int); \
  template void gemv(int, int, T, BlasMatrix<T>, const T*, int, T*, int)
// NOLINTEND(bugprone-macro-parentheses)
REDIST_BLAS_FOR(float);
REDIST_BLAS_FOR(double);
REDIST_BLAS_FOR(std::complex<float>);
REDIST_BLAS_FOR(std::complex<double>);

// A BLAS that is built on OpenMP follows OpenMP's count, and OpenBLAS then also overwrites it. So
// that count is read first and written last.
BlasThreads::BlasThreads(int most) {
  if (omp_get_max_threads != nullptr) openmp_ = omp_get_max_threads();
  if (openblas_get_num_threads != nullptr && openblas_get_num_threads() > most) {
    openblas_ = openblas_get_num_threads();
    openblas_set_num_threads(most);
  }
  if (MKL_Get_Max_Threads != nullptr && MKL_Get_Max_Threads() > most)
    mkl_ = MKL_Set_Num_Threads_Local(most);
  if (bli_thread_get_num_threads != nullptr && bli_thread_get_num_threads() > most) {
    blis_ = bli_thread_get_num_threads();
    bli_thread_set_num_threads(most);
  }
  if (openmp_) omp_set_num_threads(std::min(*openmp_, most));
}

int BlasThreads::allowed() { return omp_get_max_threads != nullptr ? omp_get_max_threads() : 1; }

BlasThreads::~BlasThreads() {
  if (blis_) bli_thread_set_num_threads(*blis_);
  if (mkl_) MKL_Set_Num_Threads_Local(*mkl_);
  if (openblas_) openblas_set_num_threads(*openblas_);
  if (openmp_) omp_set_num_threads(*openmp_);
}

}  // namespace redist::detail

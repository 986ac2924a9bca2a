// What is needed of BLAS, through the Fortran interface that every one of them has.
#pragma once

#include <optional>

namespace redist::detail {

/// A matrix that lies by columns, or the transpose of one.
template <class T>
struct BlasMatrix {
  const T* data;
  int leading;
  bool transposed = false;
};

// For float, double and their complex types.
/// C = alpha A B + beta C, where C is m x n and lies by columns.
template <class T>
void gemm(int m, int n, int k, T alpha, BlasMatrix<T> a, BlasMatrix<T> b, T beta, T* c,
          int leading);
/// y += alpha A x, where A is m x k.
template <class T>
void gemv(int m, int k, T alpha, BlasMatrix<T> a, const T* x, int x_step, T* y, int y_step);

/// While this lives, BLAS uses at most so many threads. Then the host has its own settings back.
class BlasThreads {
 public:
  explicit BlasThreads(int most);
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;
  ~BlasThreads();

  /// For a product that takes the place of BLAS.
  static int allowed();

 private:
  // What to set again.
  std::optional<int> openmp_;
  std::optional<int> openblas_;
  std::optional<int> mkl_;
  std::optional<int> blis_;
};

}  // namespace redist::detail

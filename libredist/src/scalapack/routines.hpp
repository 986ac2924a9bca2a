// ScaLAPACK's routines that move sub-matrices. They refuse before B changes, and on all processes
// that would otherwise exchange anything.
#pragma once

#include "scalapack/matrix.hpp"

namespace redist::detail {

/// A, IA, JA and DESCA.
struct MatrixArguments {
  const void* array;
  const int* i;
  const int* j;
  const int* descriptor;
};

/// p?gemr2d
void copy_matrix(Index element_size, const int* m, const int* n, const MatrixArguments& a,
                 const MatrixArguments& b, const int* context);

/// p?geadd: C = alpha * op(A) + beta * C, where C has m x n elements and `operation` is N, T or C.
/// Gives false for bad arguments, and for what only the PBLAS can do: overlapping or replicated
/// matrices, first blocks of another size, and an alpha of 0. To throw would take longer than they
/// do.
bool add_matrix(Element element, char operation, int m, int n, const void* alpha,
                const MatrixArguments& a, const void* beta, const MatrixArguments& c);

}  // namespace redist::detail

// redist/scalapack.h
#include <cstdio>

#include "c/status.hpp"
#include "redist/scalapack.h"
#include "scalapack/routines.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses)
#define REDIST_GEMR2D(name, Type, size)                                                            \
  int name(const int* m, const int* n, const Type* a, const int* ia, const int* ja,                \
           const int* desca, Type* b, const int* ib, const int* jb, const int* descb,              \
           const int* context) {                                                                   \
    using namespace redist::detail;                                                                \
    return status_of([&] {                                                                         \
      copy_matrix(size, m, n, {a, ia, ja, desca}, {b, ib, jb, descb}, context);                    \
    });                                                                                            \
  }                                                                                                \
  extern "C" void name##_(const int* m, const int* n, const Type* a, const int* ia, const int* ja, \
                          const int* desca, Type* b, const int* ib, const int* jb,                 \
                          const int* descb, const int* context) {                                  \
    if (name(m, n, a, ia, ja, desca, b, ib, jb, descb, context) != REDIST_SUCCESS) {               \
      (void)std::fprintf(stderr, #name ": error: %s\n", redist_last_error());                      \
    }                                                                                              \
  }
// NOLINTEND(bugprone-macro-parentheses)

REDIST_GEMR2D(redist_psgemr2d, float, 4)
REDIST_GEMR2D(redist_pdgemr2d, double, 8)
REDIST_GEMR2D(redist_pcgemr2d, void, 8)
REDIST_GEMR2D(redist_pzgemr2d, void, 16)
REDIST_GEMR2D(redist_pigemr2d, int, 4)

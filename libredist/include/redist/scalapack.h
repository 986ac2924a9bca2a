/* Equivalents of ScaLAPACK's p?gemr2d, with the same arguments. Link redist::scalapack and your own
 * ScaLAPACK or BLACS, with 32-bit integers.
 *
 * They return a status of redist.h where ScaLAPACK would abort. Each also exists with a trailing
 * underscore, for Fortran's CALL; having no way to return a status, that form prints the error. */
#ifndef REDIST_SCALAPACK_H
#define REDIST_SCALAPACK_H

#include "redist/redist.h"

#ifdef __cplusplus
extern "C" {
#endif

int redist_psgemr2d(const int* m, const int* n, const float* a, const int* ia, const int* ja,
                    const int* desca, float* b, const int* ib, const int* jb, const int* descb,
                    const int* context);
int redist_pdgemr2d(const int* m, const int* n, const double* a, const int* ia, const int* ja,
                    const int* desca, double* b, const int* ib, const int* jb, const int* descb,
                    const int* context);
int redist_pcgemr2d(const int* m, const int* n, const void* a, const int* ia, const int* ja,
                    const int* desca, void* b, const int* ib, const int* jb, const int* descb,
                    const int* context);
int redist_pzgemr2d(const int* m, const int* n, const void* a, const int* ia, const int* ja,
                    const int* desca, void* b, const int* ib, const int* jb, const int* descb,
                    const int* context);
int redist_pigemr2d(const int* m, const int* n, const int* a, const int* ia, const int* ja,
                    const int* desca, int* b, const int* ib, const int* jb, const int* descb,
                    const int* context);

#ifdef __cplusplus
}
#endif

#endif

/* The C entry points of the BLACS and of ScaLAPACK, which come with no header. The library uses the
 * first three; tests, examples and the benchmark use the rest. */
#ifndef REDIST_BLACS_H
#define REDIST_BLACS_H

#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

void Cblacs_gridinfo(int context, int* rows, int* columns, int* my_row, int* my_column);
void Cblacs_get(int context, int what, int* value);
MPI_Comm Cblacs2sys_handle(int system_context);

int Csys2blacs_handle(MPI_Comm communicator);
void Cblacs_gridinit(int* context, const char* order, int rows, int columns);
void Cblacs_gridmap(int* context, const int* ranks, int leading, int rows, int columns);
void Cblacs_gridexit(int context);
int numroc_(const int* extent, const int* block, const int* process, const int* first_process,
            const int* processes);

#ifdef __cplusplus
}
#endif

#endif

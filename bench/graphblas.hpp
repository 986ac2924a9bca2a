// SuiteSparse:GraphBLAS as a peer. It works on rank 0, with a thread for each rank's core.
#pragma once

extern "C" {
#include <GraphBLAS.h>
}
#include <sched.h>

#include <memory>

#include "measure.hpp"

namespace redist::bench {

using GraphblasMatrix = std::shared_ptr<std::remove_pointer_t<GrB_Matrix>>;

/// Without entries.
inline GraphblasMatrix graphblas_matrix(GrB_Type type, detail::Index rows, detail::Index columns) {
  [[maybe_unused]] static const GrB_Info kStarted = GrB_init(GrB_NONBLOCKING);
  GrB_Matrix matrix = nullptr;
  GrB_Matrix_new(&matrix, type, rows, columns);
  return {matrix, [](GrB_Matrix own) { GrB_Matrix_free(&own); }};
}

/// Collective. The other ranks sleep meanwhile.
inline void on_all_cores(const detail::Communicator& world, const std::function<void()>& work) {
  // A launcher binds each rank to its own core, and new threads would inherit that.
  cpu_set_t own;
  sched_getaffinity(0, sizeof own, &own);
  cpu_set_t all = own;
  MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, world.get());
  if (world.rank() == 0) {
    sched_setaffinity(0, sizeof all, &all);
    GxB_Global_Option_set(GxB_GLOBAL_NTHREADS, world.size());
    work();
    sched_setaffinity(0, sizeof own, &own);
  }
  rest(world);
}

}  // namespace redist::bench

// Moves of sub-matrices that need no set-up. The engine's, which makes communicators and shared
// memory, takes longer than ScaLAPACK does for a whole small matrix, and its programs make and free
// contexts all the time.
#pragma once

#include <mpi.h>

#include "scalapack/matrix.hpp"

namespace redist::detail {

/// Collective. One MPI_Alltoallv of whole pieces.
void move_by_one_collective(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends,
                            MPI_Comm communicator);

}  // namespace redist::detail

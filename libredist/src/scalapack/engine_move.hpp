// Moves of sub-matrices by the engine.
//
// What is kept between calls hangs on the context's communicator, and goes by the places of its
// ranks. No context number is ever stored, since the BLACS give those out again.
#pragma once

#include <mpi.h>

#include "scalapack/matrix.hpp"

namespace redist::detail {

/// Collective. The ranks are known to agree on the call. False, with nothing done, unless that is
/// large or frequent enough to pay for the set-up.
bool move_by_engine(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends,
                    MPI_Comm communicator);

}  // namespace redist::detail

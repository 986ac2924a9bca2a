// The part of a move that stays on one process.
#pragma once

#include "scalapack/matrix.hpp"

namespace redist::detail {

/// For the four types of the PBLAS.
bool is_zero(Element element, const void* number);

/// B = alpha * op(part) + beta * B
void write_to_b(const MatrixCall& call, const LocalPart& part);

inline void move_locally(const MatrixCall& call) { write_to_b(call, call.part(0)); }

}  // namespace redist::detail

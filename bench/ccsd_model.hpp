// One CCSD iteration, compiled for a mesh that need not exist.
#pragma once

#include "contract/compile/compile.hpp"

namespace redist::bench {

/// Unless `together`, each statement is planned alone, and the intermediates that the equations
/// name are ordinary tensors.
detail::Compiled compile_ccsd(const detail::Mesh& mesh, detail::Index occupied,
                              detail::Index unoccupied, bool together);

}  // namespace redist::bench

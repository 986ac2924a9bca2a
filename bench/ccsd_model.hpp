// One CCSD or CCSDT iteration, compiled for a mesh that need not exist.
#pragma once

#include "contract/compile/sector_program.hpp"

namespace redist::bench {

/// Unless `together`, each statement is planned alone, and the intermediates that the equations
/// name are ordinary tensors.
detail::Compiled compile_ccsd(const detail::Mesh& mesh, detail::Index occupied,
                              detail::Index unoccupied, bool together);

/// With so many orbitals of each spin.
detail::SectorProgram compile_ccsdt(const detail::Mesh& mesh, int occupied, int unoccupied,
                                    int irreps);

}  // namespace redist::bench

// Which orbitals of an FCIDUMP file are occupied. The file does not say.
#pragma once

#include <string>
#include <vector>

namespace ccsd {

struct Reference {
  /// Orbitals counted from 0.
  std::vector<int> occupied;
  std::vector<int> unoccupied;
  /// By orbital, the diagonal of the Fock matrix.
  std::vector<double> orbital_energies;
  double scf_energy = 0;
  std::vector<std::string> warnings{};
};

/// The occupation whose Fock matrix is diagonal, with the occupied orbitals lowest. Throws
/// redist::InputError if there is none.
Reference find_reference(const std::string& path);

}  // namespace ccsd

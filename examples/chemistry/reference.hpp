// Which orbitals of an FCIDUMP file are occupied. The file does not say.
#pragma once

#include <string>
#include <vector>

#include "fock.hpp"

namespace chemistry {

struct Reference {
  /// Orbitals counted from 0.
  Occupation occupied;
  Occupation unoccupied;
  /// The diagonal of the Fock matrix, and the largest of the rest.
  Energies orbital_energies;
  double off_diagonal = 0;
  double scf_energy = 0;
  /// Why this determinant was taken.
  std::string reason{};
  std::vector<std::string> warnings{};

  bool is_canonical() const;
};

Reference reference_with(const FockIntegrals& integrals, const Occupation& occupied,
                         const std::string& reason);

// They throw redist::InputError, naming `path`, if there is no such occupation.
/// That whose Fock matrix is diagonal, with the occupied orbitals lowest. It is for methods that
/// ignore the rest of that matrix.
Reference canonical_reference(const FockIntegrals& integrals, const std::string& path);
/// The same if there is one; or else one whose energy is stationary; or else the clearly lowest.
Reference clear_reference(const FockIntegrals& integrals, const std::string& path);

}  // namespace chemistry

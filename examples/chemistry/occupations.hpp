// The choices of occupied orbitals that are worth a look.
#pragma once

#include <map>

#include "fock.hpp"

namespace chemistry {

/// With their determinants' energies.
using Occupations = std::map<Occupation, double>;

bool holds(const std::vector<int>& rising, int orbital);
Occupation lowest(const Energies& energies, const Header& header);
/// The file's first orbitals.
Occupation first_orbitals(const Header& header);

/// All that is reached from the usual guesses, by filling the lowest orbitals or by a swap that
/// lowers the energy.
Occupations usual_occupations(const FockIntegrals& integrals);
/// Adds the lowest few thousand that swaps lead to, also uphill. A degenerate pair of orbitals must
/// move together, for one.
void add_nearby_occupations(const FockIntegrals& integrals, Occupations& known);

}  // namespace chemistry

// From a file and the command line to the orbitals that are correlated.
#pragma once

#include "command.hpp"
#include "spaces.hpp"
#include "tensors.hpp"

namespace coupled_cluster {

struct Molecule {
  chemistry::FockIntegrals integrals;
  chemistry::Reference reference;
  Spaces spaces;
  /// What was taken for the reference, the core and the symmetry.
  std::string account;
};

void add_molecule_options(redist::cli::Command& command);

// They throw redist::InputError.
/// Reads the file once.
Molecule read_molecule(const std::string& path, Method method,
                       const redist::cli::Arguments& arguments);
/// About the same spaces, from the header alone.
Spaces guess_spaces(const chemistry::Header& header, const redist::cli::Arguments& arguments);

}  // namespace coupled_cluster

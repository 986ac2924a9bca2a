// What a job needs of a rank's memory, before anything is allocated.
#pragma once

#include "spaces.hpp"
#include "tensors.hpp"
#include "transport/communicator.hpp"

namespace coupled_cluster {

/// Bytes, on the rank that needs most.
struct MemoryNeeds {
  /// Collective.
  MemoryNeeds(Method method, const Spaces& spaces, const redist::Grid& grid,
              const redist::detail::Communicator& world);

  /// `fock` is what the reference takes, until the integrals are read.
  double least(double fock) const;
  /// For the iteration's program, out of so much.
  double program_limit(double available) const;

  double integrals = 0;
  /// Of one set.
  double amplitudes = 0;
  double temporaries = 0;
  double history = 0;
};

}  // namespace coupled_cluster

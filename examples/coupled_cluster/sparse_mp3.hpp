// MP3 without the integrals below a threshold.
#pragma once

#include "integrals.hpp"

namespace coupled_cluster {

struct SparseMp3 {
  double energy = 0;
  // Of v's blocks in spin orbitals, without their symmetries.
  std::int64_t kept = 0;
  double elements = 0;
};

/// Collective.
SparseMp3 sparse_mp3(const Tensors<Tensor>& tensors, double threshold,
                     const redist::Options& options);

}  // namespace coupled_cluster

// Filling the tensors that an iteration starts from. All is collective.
#pragma once

#include "spaces.hpp"
#include "tensors.hpp"
#include "transport/communicator.hpp"

namespace coupled_cluster {

using Tensor = redist::Tensor<double>;
/// An element of the Fock matrix.
using FockElement = std::function<double(const SpinOrbital&, const SpinOrbital&)>;

/// Sets f and the gaps.
void set_fock(const Spaces& spaces, const FockElement& element, Tensors<Tensor>& tensors);

/// Sets v. Each rank takes a share of the file's lines, and sends them where they belong. For that
/// time, v needs twice its memory.
void read_integrals(const std::string& path, const Spaces& spaces,
                    const redist::detail::Communicator& world, Integrals<Tensor>& v);

/// Small made-up values for f and v, for timing.
void make_up_integrals(const Spaces& spaces, Tensors<Tensor>& tensors);

}  // namespace coupled_cluster

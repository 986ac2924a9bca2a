// The tensors that CCSD starts from.
#pragma once

#include "chemistry/reference.hpp"
#include "equations.hpp"

namespace ccsd {

using Tensor = redist::Tensor<double>;

/// Makes zeroed tensors for kinds of indices such as "vvoo".
struct Orbitals {
  redist::Grid grid;
  std::int64_t occupied;
  std::int64_t unoccupied;

  Tensor operator()(std::string_view kinds, const std::string& name) const;
  Amplitudes<Tensor> amplitudes(const std::string& mark) const {
    return {(*this)("vo", "t" + mark), (*this)("vvoo", "T" + mark)};
  }
};

/// Not collective: each rank reads the file, and keeps what its tiles hold.
void read_integrals(const std::string& path, const chemistry::Reference& reference,
                    Integrals<Tensor>& integrals);

/// Sets each element of the tile to value(the sum of (mode + 1) * index).
void fill(Tensor& tensor, const std::function<double(std::int64_t)>& value);

/// Small made-up values, for timing.
void make_up_integrals(Integrals<Tensor>& integrals);

}  // namespace ccsd

// The spin orbitals that are correlated, in ranges by spin and irreducible representation.
#pragma once

#include <redist/redist.hpp>

#include "chemistry/reference.hpp"

namespace coupled_cluster {

/// By spin and orbital: a representation of D2h or of a subgroup, numbered so that a product is the
/// exclusive or.
using Irreps = chemistry::BySpin<std::vector<int>>;

struct SpinOrbital {
  int spin;
  int irrep;
  int orbital;

  bool operator==(const SpinOrbital&) const = default;
};

class Spaces {
 public:
  Spaces(const chemistry::Occupation& occupied, const chemistry::Occupation& unoccupied,
         const Irreps& irreps);
  /// So many of each spin, which take the representations in turn.
  static Spaces made_up(int occupied, int unoccupied, int irreps);

  /// Of the kind 'o' or 'v'.
  const std::vector<SpinOrbital>& of(char kind) const {
    return kind == 'o' ? occupied_ : unoccupied_;
  }

  // For kinds such as "vvoo". The first half of the indices has the charges of the second.
  redist::Sectors sectors(const std::string& kinds) const;
  static std::string symmetry(const std::string& kinds);
  redist::Layout layout(const redist::Grid& grid, const std::string& kinds) const;

 private:
  std::vector<SpinOrbital> occupied_;
  std::vector<SpinOrbital> unoccupied_;
  /// Of the largest representation's number.
  int bits_ = 0;
};

}  // namespace coupled_cluster

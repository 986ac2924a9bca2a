// Fock matrices for any choice of the occupied orbitals, from the few integrals that they need.
#pragma once

#include "fcidump.hpp"

namespace chemistry {

/// By spin, rising.
using Occupation = BySpin<std::vector<int>>;
/// By spin and orbital.
using Energies = BySpin<std::vector<double>>;

class FockIntegrals {
 public:
  explicit FockIntegrals(const Header& header);
  static double bytes_for(const Header& header);

  /// Takes what it needs of an entry.
  void keep(const Entry& entry);

  const Header& header() const { return header_; }
  /// Zeros if the file lists none.
  const Energies& listed_energies() const { return listed_energies_; }
  const std::optional<double>& constant() const { return constant_; }

  double fock(const Occupation& occupied, int spin, int p, int q) const;
  Energies diagonal(const Occupation& occupied) const;
  double energy(const Occupation& occupied) const;
  /// (pp|qq) and (pq|qp)
  double coulomb(int p_spin, int p, int q_spin, int q) const;
  double exchange(int spin, int p, int q) const;

 private:
  int own(int spin) const { return header_.is_restricted() ? kAlpha : spin; }
  std::size_t place(int p, int q, int i) const;

  Header header_;
  std::optional<double> constant_;
  Energies listed_energies_;
  BySpin<std::vector<double>> core_;
  /// (pq|ii) by the spins of p and of i, and (pi|iq).
  BySpin<BySpin<std::vector<double>>> coulomb_;
  BySpin<std::vector<double>> exchange_;
};

}  // namespace chemistry

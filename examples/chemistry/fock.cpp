#include "fock.hpp"

namespace chemistry {
namespace {

std::size_t pair_of(std::size_t p, std::size_t q) {
  return p < q ? pair_of(q, p) : p * (p + 1) / 2 + q;
}

}  // namespace

FockIntegrals::FockIntegrals(const Header& header) : header_(header) {
  const std::size_t pairs = pair_of(header.orbitals, 0);
  for (const int spin : {kAlpha, kBeta}) {
    listed_energies_[spin].resize(header.orbitals);
    core_[own(spin)].resize(pairs);
    exchange_[own(spin)].resize(pairs * header.orbitals);
    for (const int other : {kAlpha, kBeta})
      coulomb_[own(spin)][own(other)].resize(pairs * header.orbitals);
  }
}

double FockIntegrals::bytes_for(const Header& header) {
  return static_cast<double>(pair_of(header.orbitals, 0) * header.orbitals * sizeof(double)) *
         (header.is_restricted() ? 2 : 6);
}

std::size_t FockIntegrals::place(int p, int q, int i) const {
  return pair_of(p, q) * header_.orbitals + i;
}

void FockIntegrals::keep(const Entry& entry) {
  const int spin = entry.spins[0];
  switch (entry.kind) {
    case Entry::Kind::constant:
      // A further line of zeros only ends the file.
      if (entry.value != 0 || !constant_) constant_ = entry.value;
      return;
    case Entry::Kind::orbital_energy:
      listed_energies_[spin][entry.index[0]] = entry.value;
      if (header_.is_restricted()) listed_energies_[kBeta][entry.index[0]] = entry.value;
      return;
    case Entry::Kind::one_electron:
      core_[spin][pair_of(entry.index[0], entry.index[1])] = entry.value;
      return;
    case Entry::Kind::two_electron:
      for (const Entry& copy : symmetric_copies(entry)) {
        const auto [p, q, r, s] = copy.index;
        if (r == s) coulomb_[copy.spins[0]][copy.spins[1]][place(p, q, r)] = entry.value;
        if (q == r && copy.spins[0] == copy.spins[1]) exchange_[spin][place(p, s, q)] = entry.value;
      }
  }
}

double FockIntegrals::fock(const Occupation& occupied, int spin, int p, int q) const {
  double sum = core_[own(spin)][pair_of(p, q)];
  const std::size_t first = place(p, q, 0);
  for (const int other : {kAlpha, kBeta}) {
    for (const int i : occupied[other]) sum += coulomb_[own(spin)][own(other)][first + i];
  }
  for (const int i : occupied[spin]) sum -= exchange_[own(spin)][first + i];
  return sum;
}

Energies FockIntegrals::diagonal(const Occupation& occupied) const {
  Energies energies;
  for (const int spin : {kAlpha, kBeta}) {
    for (int p = 0; p < header_.orbitals; ++p) energies[spin].push_back(fock(occupied, spin, p, p));
  }
  return energies;
}

double FockIntegrals::energy(const Occupation& occupied) const {
  double sum = constant_.value_or(0);
  for (const int spin : {kAlpha, kBeta}) {
    for (const int i : occupied[spin])
      sum += (core_[own(spin)][pair_of(i, i)] + fock(occupied, spin, i, i)) / 2;
  }
  return sum;
}

double FockIntegrals::coulomb(int p_spin, int p, int q_spin, int q) const {
  return coulomb_[own(p_spin)][own(q_spin)][place(p, p, q)];
}

double FockIntegrals::exchange(int spin, int p, int q) const {
  return exchange_[own(spin)][place(p, p, q)];
}

}  // namespace chemistry

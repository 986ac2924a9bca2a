#include "reference.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <redist/error.hpp>
#include <set>

#include "fcidump.hpp"

namespace ccsd {
namespace {

// Off the Fock matrix's diagonal: what a loosely converged SCF leaves, and what is worth a warning.
constexpr double kLargestOffDiagonal = 1e-4;
constexpr double kNegligibleOffDiagonal = 1e-6;

/// Rising.
using Occupation = std::vector<int>;

/// The integrals that Fock matrices need.
class FockIntegrals {
 public:
  explicit FockIntegrals(const std::string& path) {
    read_fcidump(
        path, [&](const Header& header) { start(header); },
        [&](const Entry& entry) { keep(entry); });
  }

  int orbitals() const { return orbitals_; }
  int pairs() const { return pairs_; }
  const std::vector<double>& listed_energies() const { return listed_energies_; }
  const std::optional<double>& constant() const { return constant_; }

  double fock(const Occupation& occupied, int p, int q) const {
    double sum = core_[pair(p, q)];
    for (const int i : occupied)
      sum += 2 * coulomb_[pair(p, q) * orbitals_ + i] - exchange_[pair(p, q) * orbitals_ + i];
    return sum;
  }

  std::vector<double> diagonal(const Occupation& occupied) const {
    std::vector<double> energies(orbitals_);
    for (int p = 0; p < orbitals_; ++p) energies[p] = fock(occupied, p, p);
    return energies;
  }

  double largest_off_diagonal(const Occupation& occupied) const {
    double largest = 0;
    for (int p = 0; p < orbitals_; ++p) {
      for (int q = 0; q < p; ++q) largest = std::max(largest, std::abs(fock(occupied, p, q)));
    }
    return largest;
  }

  double energy(const Occupation& occupied) const {
    double sum = constant_.value_or(0);
    for (const int i : occupied) sum += core_[pair(i, i)] + fock(occupied, i, i);
    return sum;
  }

  /// What the energy gains if orbital `a` takes the electrons of `i`, given the Fock diagonal.
  double cost_of_swap(const std::vector<double>& energies, int i, int a) const {
    const auto coulomb = [&](int p, int q) { return coulomb_[pair(p, p) * orbitals_ + q]; };
    return 2 * (energies[a] - energies[i]) + coulomb(i, i) + coulomb(a, a) - 4 * coulomb(i, a) +
           2 * exchange_[pair(i, i) * orbitals_ + a];
  }

 private:
  static std::size_t pair(std::size_t p, std::size_t q) {
    return p < q ? pair(q, p) : p * (p + 1) / 2 + q;
  }

  void start(const Header& header) {
    orbitals_ = header.orbitals;
    pairs_ = header.electrons / 2;
    core_.resize(pair(orbitals_, 0));
    listed_energies_.resize(orbitals_);
    coulomb_.resize(core_.size() * orbitals_);
    exchange_.resize(coulomb_.size());
  }

  void keep(const Entry& entry) {
    const auto [p, q, r, s] = entry.index;
    if (p == 0) constant_ = entry.value;
    if (p > 0 && q == 0) listed_energies_[p - 1] = entry.value;
    if (q > 0 && r == 0) core_[pair(p - 1, q - 1)] = entry.value;
    if (r == 0) return;
    for (const auto& [a, b, c, d] : symmetric_copies(entry)) {
      if (c == d) coulomb_[pair(a, b) * orbitals_ + c] = entry.value;
      if (b == c) exchange_[pair(a, d) * orbitals_ + b] = entry.value;
    }
  }

  int orbitals_ = 0;
  int pairs_ = 0;
  std::optional<double> constant_;
  std::vector<double> core_;
  std::vector<double> listed_energies_;
  /// (pq|ii) and (pi|iq)
  std::vector<double> coulomb_;
  std::vector<double> exchange_;
};

Occupation lowest(const std::vector<double>& energies, int count) {
  Occupation orbitals(energies.size());
  std::iota(orbitals.begin(), orbitals.end(), 0);
  std::stable_sort(orbitals.begin(), orbitals.end(),
                   [&](int a, int b) { return energies[a] < energies[b]; });
  orbitals.resize(count);
  std::sort(orbitals.begin(), orbitals.end());
  return orbitals;
}

/// With the one pair of electrons moved that lowers the energy most, if any does.
Occupation after_best_swap(const FockIntegrals& integrals, Occupation occupied) {
  const std::vector<double> energies = integrals.diagonal(occupied);
  const Occupation before = occupied;
  double least = -1e-9;
  for (int a = 0; a < integrals.orbitals(); ++a) {
    for (std::size_t place = 0;
         place < before.size() && !std::binary_search(before.begin(), before.end(), a); ++place) {
      const double cost = integrals.cost_of_swap(energies, before[place], a);
      if (cost >= least) continue;
      least = cost;
      occupied = before;
      occupied[place] = a;
    }
  }
  std::sort(occupied.begin(), occupied.end());
  return occupied;
}

/// All that is reached from the usual guesses, by filling the lowest orbitals or by swapping.
std::set<Occupation> candidates(const FockIntegrals& integrals) {
  std::vector<Occupation> open{lowest(std::vector<double>(integrals.orbitals()), integrals.pairs()),
                               lowest(integrals.listed_energies(), integrals.pairs()),
                               lowest(integrals.diagonal({}), integrals.pairs())};
  std::set<Occupation> seen;
  for (std::size_t next = 0; next < open.size() && seen.size() < 2000; ++next) {
    const Occupation occupied = open[next];
    if (!seen.insert(occupied).second) continue;
    open.push_back(lowest(integrals.diagonal(occupied), integrals.pairs()));
    open.push_back(after_best_swap(integrals, occupied));
  }
  return seen;
}

}  // namespace

Reference find_reference(const std::string& path) {
  const FockIntegrals integrals(path);
  std::vector<Occupation> solutions;
  double nearest = INFINITY;
  for (const Occupation& occupied : candidates(integrals)) {
    const double off_diagonal = integrals.largest_off_diagonal(occupied);
    nearest = std::min(nearest, off_diagonal);
    if (off_diagonal <= kLargestOffDiagonal &&
        lowest(integrals.diagonal(occupied), integrals.pairs()) == occupied)
      solutions.push_back(occupied);
  }
  if (solutions.empty()) {
    throw redist::InputError(fmt::format(
        "{}: the orbitals are not canonical Hartree-Fock orbitals: {}", path,
        nearest > kLargestOffDiagonal ? fmt::format("with the best choice of occupied ones, the "
                                                    "Fock matrix has {:.2g} off its diagonal",
                                                    nearest)
                                      : "an occupied one lies above a virtual one"));
  }
  // Symmetry can make several Fock matrices diagonal. The file's orbital energies tell which it
  // means.
  const auto rank = [&](const Occupation& occupied) {
    const std::vector<double> energies = integrals.diagonal(occupied);
    const bool is_listed =
        std::equal(energies.begin(), energies.end(), integrals.listed_energies().begin(),
                   [](double a, double b) { return std::abs(a - b) < 1e-4; });
    return std::pair(!is_listed, integrals.energy(occupied));
  };
  const Occupation occupied = *std::min_element(
      solutions.begin(), solutions.end(),
      [&](const Occupation& a, const Occupation& b) { return rank(a) < rank(b); });

  Reference result{occupied, {}, integrals.diagonal(occupied), integrals.energy(occupied)};
  for (int orbital = 0; orbital < integrals.orbitals(); ++orbital) {
    if (!std::binary_search(occupied.begin(), occupied.end(), orbital))
      result.unoccupied.push_back(orbital);
  }
  if (solutions.size() > 1 && rank(occupied).first)
    result.warnings.push_back(fmt::format(
        "{} choices of the occupied orbitals fit the file; this is the one of lowest energy",
        solutions.size()));
  if (const double off_diagonal = integrals.largest_off_diagonal(occupied);
      off_diagonal > kNegligibleOffDiagonal)
    result.warnings.push_back(
        fmt::format("the Fock matrix has up to {:.2g} off its diagonal, which is ignored; converge "
                    "the SCF further",
                    off_diagonal));
  if (!integrals.constant())
    result.warnings.emplace_back(
        "the file has no constant term, so the SCF energy lacks the nuclear repulsion");
  return result;
}

}  // namespace ccsd

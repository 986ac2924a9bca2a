#include "reference.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <redist/error.hpp>
#include <set>

namespace chemistry {
namespace {

// Off the Fock matrix's diagonal: what a loosely converged SCF leaves, and what is worth a warning.
constexpr double kLargestOffDiagonal = 1e-4;
constexpr double kNegligibleOffDiagonal = 1e-6;
/// Of f_ia / (f_aa - f_ii), which is about the part of a in the Hartree-Fock orbital nearest to i.
constexpr double kClearMixing = 0.25;
constexpr std::size_t kMostCandidates = 2000;

bool holds(const std::vector<int>& orbitals, int orbital) {
  return std::binary_search(orbitals.begin(), orbitals.end(), orbital);
}

Occupation lowest(const Energies& energies, const Header& header) {
  Occupation occupied;
  for (const int spin : {kAlpha, kBeta}) {
    std::vector<int>& orbitals = occupied[spin];
    orbitals.resize(header.orbitals);
    std::iota(orbitals.begin(), orbitals.end(), 0);
    std::stable_sort(orbitals.begin(), orbitals.end(),
                     [&](int a, int b) { return energies[spin][a] < energies[spin][b]; });
    orbitals.resize(header.electrons[spin]);
    std::sort(orbitals.begin(), orbitals.end());
  }
  return occupied;
}

/// What the energy gains if orbital `a` takes the electron of `i`, or in a closed shell both.
double cost_of_swap(const FockIntegrals& integrals, const Energies& energies, int spin, int i,
                    int a) {
  const auto coulomb = [&](int p, int q) { return integrals.coulomb(spin, p, spin, q); };
  const double one =
      energies[spin][a] - energies[spin][i] - coulomb(i, a) + integrals.exchange(spin, i, a);
  return integrals.header().is_closed_shell()
             ? 2 * one + coulomb(i, i) + coulomb(a, a) - 2 * coulomb(i, a)
             : one;
}

/// With the one swap that lowers the energy most, if any does.
Occupation after_best_swap(const FockIntegrals& integrals, const Occupation& before) {
  const Energies energies = integrals.diagonal(before);
  Occupation occupied = before;
  double least = -1e-9;
  for (const int spin : {kAlpha, kBeta}) {
    for (int a = 0; a < integrals.header().orbitals; ++a) {
      for (std::size_t place = 0; place < before[spin].size() && !holds(before[spin], a); ++place) {
        const double cost = cost_of_swap(integrals, energies, spin, before[spin][place], a);
        if (cost >= least) continue;
        least = cost;
        occupied = before;
        occupied[spin][place] = a;
        std::sort(occupied[spin].begin(), occupied[spin].end());
        if (integrals.header().is_closed_shell()) occupied[1 - spin] = occupied[spin];
      }
    }
  }
  return occupied;
}

struct Candidate {
  Occupation occupied;
  double energy = 0;
  /// Its Fock diagonal is the file's orbital energies; and its occupied orbitals are lowest there.
  bool is_listed = true;
  bool is_lowest = false;
  /// The largest off that diagonal: anywhere, and between occupied and virtual orbitals.
  double off_diagonal = 0;
  double coupling = 0;
  double mixing = 0;
};

Candidate assess(const FockIntegrals& integrals, const Occupation& occupied) {
  const Energies energies = integrals.diagonal(occupied);
  Candidate result{occupied, integrals.energy(occupied)};
  result.is_lowest = lowest(energies, integrals.header()) == occupied;
  for (int spin = kAlpha; spin <= (integrals.header().is_closed_shell() ? kAlpha : kBeta); ++spin) {
    for (int p = 0; p < integrals.header().orbitals; ++p) {
      result.is_listed &=
          std::abs(energies[spin][p] - integrals.listed_energies()[spin][p]) < kLargestOffDiagonal;
      for (int q = 0; q < p; ++q) {
        const double element = std::abs(integrals.fock(occupied, spin, p, q));
        result.off_diagonal = std::max(result.off_diagonal, element);
        if (holds(occupied[spin], p) == holds(occupied[spin], q) ||
            element <= kNegligibleOffDiagonal)
          continue;
        result.coupling = std::max(result.coupling, element);
        result.mixing =
            std::max(result.mixing, element / std::abs(energies[spin][p] - energies[spin][q]));
      }
    }
  }
  return result;
}

/// All that is reached from the usual guesses, by filling the lowest orbitals or by swapping.
std::vector<Candidate> candidates_of(const FockIntegrals& integrals) {
  const Header& header = integrals.header();
  const std::vector<double> zeros(header.orbitals);
  std::vector<Occupation> open{lowest({zeros, zeros}, header),
                               lowest(integrals.listed_energies(), header),
                               lowest(integrals.diagonal({}), header)};
  std::set<Occupation> seen;
  std::vector<Candidate> candidates;
  for (std::size_t next = 0; next < open.size() && seen.size() < kMostCandidates; ++next) {
    const Occupation occupied = open[next];
    if (!seen.insert(occupied).second) continue;
    candidates.push_back(assess(integrals, occupied));
    open.push_back(lowest(integrals.diagonal(occupied), header));
    open.push_back(after_best_swap(integrals, occupied));
  }
  return candidates;
}

/// Symmetry can make several fit. The file's orbital energies tell which it means.
template <class Fits>
std::optional<Reference> best_of(const FockIntegrals& integrals, std::vector<Candidate> candidates,
                                 const Fits& fits) {
  std::erase_if(candidates, [&](const Candidate& one) { return !one.is_lowest || !fits(one); });
  if (candidates.empty()) return std::nullopt;
  const Candidate& best = *std::min_element(
      candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
        return std::pair(!a.is_listed, a.energy) < std::pair(!b.is_listed, b.energy);
      });
  Reference result = reference_with(integrals, best.occupied);
  if (candidates.size() > 1 && !best.is_listed)
    result.warnings.push_back(fmt::format(
        "{} choices of the occupied orbitals fit the file; this is the one of lowest energy",
        candidates.size()));
  return result;
}

bool is_diagonal(const Candidate& one) { return one.off_diagonal <= kLargestOffDiagonal; }

}  // namespace

bool Reference::is_canonical() const { return off_diagonal <= kLargestOffDiagonal; }

Reference reference_with(const FockIntegrals& integrals, const Occupation& occupied) {
  const Candidate assessed = assess(integrals, occupied);
  Reference result{
      occupied, {}, integrals.diagonal(occupied), assessed.off_diagonal, assessed.energy};
  for (const int spin : {kAlpha, kBeta}) {
    for (int orbital = 0; orbital < integrals.header().orbitals; ++orbital) {
      if (!holds(occupied[spin], orbital)) result.unoccupied[spin].push_back(orbital);
    }
  }
  if (!integrals.constant())
    result.warnings.emplace_back(
        "the file has no constant term, so the SCF energy lacks the nuclear repulsion");
  return result;
}

Reference canonical_reference(const FockIntegrals& integrals, const std::string& path) {
  const std::vector<Candidate> candidates = candidates_of(integrals);
  std::optional<Reference> found = best_of(integrals, candidates, is_diagonal);
  if (!found) {
    double nearest = INFINITY;
    for (const Candidate& one : candidates) nearest = std::min(nearest, one.off_diagonal);
    throw redist::InputError(fmt::format(
        "{}: the orbitals are not canonical Hartree-Fock orbitals: {}", path,
        nearest > kLargestOffDiagonal ? fmt::format("with the best choice of occupied ones, the "
                                                    "Fock matrix has {:.2g} off its diagonal",
                                                    nearest)
                                      : "an occupied one lies above a virtual one"));
  }
  if (found->off_diagonal > kNegligibleOffDiagonal)
    found->warnings.push_back(
        fmt::format("the Fock matrix has up to {:.2g} off its diagonal, which is ignored; converge "
                    "the SCF further",
                    found->off_diagonal));
  return *found;
}

Reference clear_reference(const FockIntegrals& integrals, const std::string& path) {
  const std::vector<Candidate> candidates = candidates_of(integrals);
  double least = INFINITY;
  for (const Candidate& one : candidates) least = std::min(least, one.energy);
  const auto is_hartree_fock = [](const Candidate& one) {
    return one.coupling <= kLargestOffDiagonal;
  };
  const auto is_clear = [&](const Candidate& one) {
    return one.energy == least && one.mixing <= kClearMixing;
  };
  std::optional<Reference> found = best_of(integrals, candidates, is_diagonal);
  if (!found) found = best_of(integrals, candidates, is_hartree_fock);
  if (!found) found = best_of(integrals, candidates, is_clear);
  if (found) return *found;
  throw redist::InputError(fmt::format(
      "{}: it is not clear which orbitals are occupied, since they are far from Hartree-Fock "
      "orbitals\nName them with --occupy.",
      path));
}

}  // namespace chemistry

#include "reference.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <redist/error.hpp>

#include "occupations.hpp"

namespace chemistry {
namespace {

// Off the Fock matrix's diagonal: what a loosely converged SCF leaves, and what is worth a warning.
constexpr double kLargestOffDiagonal = 1e-4;
constexpr double kNegligibleOffDiagonal = 1e-6;
/// A one-electron integral this large is not cancelled by chance.
constexpr double kTellingIntegral = 1e-3;
/// Of f_ia / (f_aa - f_ii), which is about the part of a in the Hartree-Fock orbital nearest to i.
constexpr double kClearMixing = 0.25;
/// In hartree. Correlation seldom changes the order of determinants that lie further apart.
constexpr double kClearLead = 0.1;

/// What the Fock matrix of an occupation says of it.
class Determinant {
 public:
  Determinant(const FockIntegrals& integrals, const Occupation& occupied)
      : integrals_(integrals), header_(integrals.header()), occupied_(occupied) {}

  /// It stops at the first above `enough`.
  double off_diagonal(double enough = INFINITY) const {
    return largest(enough, [&](int spin, int p, int q) { return fock(spin, p, q); });
  }
  bool is_lowest() const { return lowest(integrals_.diagonal(occupied_), header_) == occupied_; }
  bool is_canonical() const {
    return off_diagonal(kLargestOffDiagonal) <= kLargestOffDiagonal && is_lowest();
  }

  /// No rotation of the orbitals changes its energy to first order, and not by symmetry alone.
  bool is_hartree_fock() const {
    const auto gradient = [this](const Occupation& field) {
      return [this, &field](int spin, int p, int q) {
        const auto part = [&](int own) {
          return step(own, p, q) == 0 ? 0 : step(own, p, q) * integrals_.fock(field, own, p, q);
        };
        return header_.is_restricted() ? (part(kAlpha) + part(kBeta)) / 2 : part(spin);
      };
    };
    const auto& [alpha, beta] = occupied_;
    const bool is_high_spin =
        std::ranges::includes(alpha, beta) || std::ranges::includes(beta, alpha);
    return (is_high_spin || !header_.is_restricted()) &&
           largest(kLargestOffDiagonal, gradient(occupied_)) <= kLargestOffDiagonal &&
           largest(kTellingIntegral, gradient({})) > kTellingIntegral;
  }

  bool mixes_little() const {
    const Energies energies = integrals_.diagonal(occupied_);
    const auto mixing = [&](int spin, int p, int q) {
      const double element = step(spin, p, q) == 0 ? 0 : std::abs(fock(spin, p, q));
      return element <= kNegligibleOffDiagonal ? 0
                                               : element / (energies[spin][p] - energies[spin][q]);
    };
    return is_lowest() && largest(kClearMixing, mixing) <= kClearMixing;
  }

  /// Its Fock diagonal is the file's orbital energies.
  bool is_listed() const {
    const Energies energies = integrals_.diagonal(occupied_);
    const auto are_near = [](double a, double b) { return std::abs(a - b) < kLargestOffDiagonal; };
    return std::ranges::equal(energies[kAlpha], integrals_.listed_energies()[kAlpha], are_near) &&
           std::ranges::equal(energies[kBeta], integrals_.listed_energies()[kBeta], are_near);
  }

 private:
  double fock(int spin, int p, int q) const { return integrals_.fock(occupied_, spin, p, q); }
  /// How many more electrons p has than q.
  int step(int spin, int p, int q) const {
    return (holds(occupied_[spin], p) ? 1 : 0) - (holds(occupied_[spin], q) ? 1 : 0);
  }

  template <class Element>
  double largest(double enough, const Element& element) const {
    double result = 0;
    for (const int spin : {kAlpha, kBeta}) {
      for (int p = 0; p < header_.orbitals && result <= enough; ++p) {
        for (int q = 0; q < p; ++q) result = std::max(result, std::abs(element(spin, p, q)));
      }
    }
    return result;
  }

  const FockIntegrals& integrals_;
  const Header& header_;
  const Occupation& occupied_;
};

/// Symmetry can make several fit. The file's orbital energies tell which it means.
std::optional<Reference> best_of(const FockIntegrals& integrals, const Occupations& candidates,
                                 bool (Determinant::*fits)() const, const std::string& reason) {
  std::vector<std::tuple<bool, double, Occupation>> ranked;
  for (const auto& [occupied, energy] : candidates) {
    const Determinant determinant(integrals, occupied);
    if ((determinant.*fits)()) ranked.emplace_back(!determinant.is_listed(), energy, occupied);
  }
  if (ranked.empty()) return std::nullopt;
  const auto& [is_unlisted, energy, occupied] = *std::min_element(ranked.begin(), ranked.end());
  Reference result = reference_with(integrals, occupied, reason);
  if (ranked.size() > 1 && is_unlisted)
    result.warnings.push_back(fmt::format(
        "{} choices of the occupied orbitals fit the file; this is the one of lowest energy",
        ranked.size()));
  return result;
}

/// It looks further only if the usual candidates have none.
std::optional<Reference> hartree_fock_among(const FockIntegrals& integrals, Occupations& candidates,
                                            bool must_be_canonical) {
  for (const bool is_wide : {false, true}) {
    if (is_wide) add_nearby_occupations(integrals, candidates);
    auto found =
        best_of(integrals, candidates, &Determinant::is_canonical, "its Fock matrix is diagonal");
    if (!found && !must_be_canonical)
      found =
          best_of(integrals, candidates, &Determinant::is_hartree_fock, "its energy is stationary");
    if (found) return found;
  }
  return std::nullopt;
}

/// Nothing, unless the file lacks what all molecules have.
std::string sign_of_damage(const FockIntegrals& integrals) {
  const std::vector<double> core = integrals.diagonal({})[kAlpha];
  if (std::count(core.begin(), core.end(), 0.0) == std::ssize(core) || core.back() != 0) return "";
  return "\nThe last orbital has no one-electron integral, so the file may be incomplete.";
}

}  // namespace

bool Reference::is_canonical() const { return off_diagonal <= kLargestOffDiagonal; }

Reference reference_with(const FockIntegrals& integrals, const Occupation& occupied,
                         const std::string& reason) {
  Reference result{occupied,
                   {},
                   integrals.diagonal(occupied),
                   Determinant(integrals, occupied).off_diagonal(),
                   integrals.energy(occupied),
                   reason};
  for (const int spin : {kAlpha, kBeta}) {
    for (int orbital = 0; orbital < integrals.header().orbitals; ++orbital) {
      if (!holds(occupied[spin], orbital)) result.unoccupied[spin].push_back(orbital);
    }
  }
  if (!integrals.constant())
    result.warnings.emplace_back(
        "the file has no constant term, so the SCF energy lacks the nuclear repulsion; if the file "
        "is cut short, "
        "all energies are wrong");
  return result;
}

Reference canonical_reference(const FockIntegrals& integrals, const std::string& path) {
  const Occupations usual = usual_occupations(integrals);
  Occupations candidates = usual;
  std::optional<Reference> found = hartree_fock_among(integrals, candidates, true);
  if (!found) {
    double nearest = INFINITY;
    for (const auto& [occupied, energy] : usual)
      nearest = std::min(nearest, Determinant(integrals, occupied).off_diagonal(nearest));
    const bool is_open =
        integrals.header().is_restricted() && !integrals.header().is_closed_shell();
    throw redist::InputError(fmt::format(
        "{}: the orbitals are not canonical Hartree-Fock orbitals{}: {}{}", path,
        is_open ? ", as ROHF ones seldom are" : "",
        nearest > kLargestOffDiagonal ? fmt::format("with the best choice of occupied ones, the "
                                                    "Fock matrix has {:.2g} off its diagonal",
                                                    nearest)
                                      : "an occupied one lies above a virtual one",
        sign_of_damage(integrals)));
  }
  if (found->off_diagonal > kNegligibleOffDiagonal)
    found->warnings.push_back(
        fmt::format("the Fock matrix has up to {:.2g} off its diagonal, which is ignored; converge "
                    "the SCF further",
                    found->off_diagonal));
  return *found;
}

Reference clear_reference(const FockIntegrals& integrals, const std::string& path) {
  Occupations candidates = usual_occupations(integrals);
  if (const std::optional<Reference> found = hartree_fock_among(integrals, candidates, false))
    return *found;
  const auto is_lower = [](const auto& a, const auto& b) { return a.second < b.second; };
  const auto best = *std::min_element(candidates.begin(), candidates.end(), is_lower);
  const auto first = *candidates.find(first_orbitals(integrals.header()));
  // Degenerate choices are as good as each other.
  const auto is_equal = [&](const auto& other) {
    return other.second < best.second + kNegligibleOffDiagonal;
  };
  const auto is_rival = [&](const auto& other) {
    return !is_equal(other) && other.second < best.second + kClearLead;
  };
  const bool is_first = is_equal(first);
  const Occupation& occupied = is_first ? first.first : best.first;
  const std::string damage = sign_of_damage(integrals);
  if ((is_first || std::none_of(candidates.begin(), candidates.end(), is_rival)) &&
      Determinant(integrals, occupied).mixes_little())
    return reference_with(integrals, occupied,
                          "it has the lowest energy, though these are not Hartree-Fock orbitals");
  throw redist::InputError(
      fmt::format("{}: it is not clear which orbitals are occupied, since they are not "
                  "Hartree-Fock orbitals{}\nName them with --occupy.",
                  path, damage));
}

}  // namespace chemistry

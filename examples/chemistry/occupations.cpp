#include "occupations.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace chemistry {
namespace {

constexpr std::size_t kMostOccupations = 4000;
/// Many of those that wait are there twice.
constexpr std::size_t kMostWaiting = 6 * kMostOccupations;
/// Of each occupation, only so many of the cheapest swaps are followed.
constexpr std::size_t kMostSwaps = 48;
/// Less than this is rounding.
constexpr double kLeastGain = 1e-9;

struct OrbitalSwap {
  double cost;
  /// Those that move, from the first to the last.
  std::array<int, 2> spins;
  int from;
  int to;
};

/// The cheapest first. Restricted orbitals can swap both their electrons, and in a closed shell
/// must.
std::vector<OrbitalSwap> swaps_of(const FockIntegrals& integrals, const Occupation& occupied) {
  const Header& header = integrals.header();
  const Energies energies = integrals.diagonal(occupied);
  const auto can_move = [&](int spin, int i, int a) {
    return holds(occupied[spin], i) && !holds(occupied[spin], a);
  };
  const auto cost = [&](int spin, int i, int a) {
    return energies[spin][a] - energies[spin][i] - integrals.coulomb(spin, i, spin, a) +
           integrals.exchange(spin, i, a);
  };
  const auto opposite = [&](int p, int q) { return integrals.coulomb(kAlpha, p, kBeta, q); };
  std::vector<OrbitalSwap> swaps;
  for (const int spin : {kAlpha, kBeta}) {
    for (const int i : occupied[spin]) {
      for (int a = 0; a < header.orbitals; ++a) {
        if (!can_move(spin, i, a)) continue;
        if (!header.is_closed_shell()) swaps.push_back({cost(spin, i, a), {spin, spin}, i, a});
        if (spin == kAlpha && header.is_restricted() && can_move(kBeta, i, a))
          swaps.push_back({cost(kAlpha, i, a) + cost(kBeta, i, a) + opposite(i, i) +
                               opposite(a, a) - 2 * opposite(i, a),
                           {kAlpha, kBeta},
                           i,
                           a});
      }
    }
  }
  const auto kept = std::min(swaps.size(), kMostSwaps);
  std::partial_sort(swaps.begin(), swaps.begin() + static_cast<int>(kept), swaps.end(),
                    [](const OrbitalSwap& a, const OrbitalSwap& b) { return a.cost < b.cost; });
  swaps.resize(kept);
  return swaps;
}

Occupation after(const OrbitalSwap& swap, Occupation occupied) {
  for (int spin = swap.spins[0]; spin <= swap.spins[1]; ++spin) {
    std::replace(occupied[spin].begin(), occupied[spin].end(), swap.from, swap.to);
    std::sort(occupied[spin].begin(), occupied[spin].end());
  }
  return occupied;
}

}  // namespace

bool holds(const std::vector<int>& rising, int orbital) {
  return std::binary_search(rising.begin(), rising.end(), orbital);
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

Occupation first_orbitals(const Header& header) {
  const std::vector<double> zeros(header.orbitals);
  return lowest({zeros, zeros}, header);
}

Occupations usual_occupations(const FockIntegrals& integrals) {
  const Header& header = integrals.header();
  std::vector<Occupation> open{first_orbitals(header), lowest(integrals.listed_energies(), header),
                               lowest(integrals.diagonal({}), header)};
  Occupations known;
  for (std::size_t next = 0; next < open.size() && known.size() < kMostOccupations; ++next) {
    const Occupation occupied = open[next];
    if (!known.try_emplace(occupied, integrals.energy(occupied)).second) continue;
    open.push_back(lowest(integrals.diagonal(occupied), header));
    const std::vector<OrbitalSwap> swaps = swaps_of(integrals, occupied);
    if (!swaps.empty() && swaps[0].cost < -kLeastGain) open.push_back(after(swaps[0], occupied));
  }
  return known;
}

void add_nearby_occupations(const FockIntegrals& integrals, Occupations& known) {
  std::set<std::pair<double, Occupation>> open;
  for (const auto& [occupied, energy] : known) open.emplace(energy, occupied);
  for (std::set<Occupation> seen; !open.empty() && seen.size() < kMostOccupations;) {
    const auto [energy, occupied] = open.extract(open.begin()).value();
    if (!seen.insert(occupied).second) continue;
    known.try_emplace(occupied, energy);
    for (const OrbitalSwap& swap : swaps_of(integrals, occupied))
      open.emplace(energy + swap.cost, after(swap, occupied));
    while (open.size() > kMostWaiting) open.erase(std::prev(open.end()));
  }
}

}  // namespace chemistry

#include "spaces.hpp"

#include <algorithm>
#include <bit>

namespace coupled_cluster {

Spaces::Spaces(const chemistry::Occupation& occupied, const chemistry::Occupation& unoccupied,
               const Irreps& irreps) {
  const auto sorted = [&](const chemistry::Occupation& orbitals) {
    std::vector<SpinOrbital> all;
    for (const int spin : {chemistry::kAlpha, chemistry::kBeta}) {
      for (const int orbital : orbitals[spin]) {
        all.push_back({spin, irreps[spin][orbital], orbital});
        bits_ = std::max(bits_, static_cast<int>(std::bit_width<unsigned>(all.back().irrep)));
      }
    }
    std::ranges::sort(all, {}, [](const SpinOrbital& one) {
      return std::array{one.spin, one.irrep, one.orbital};
    });
    return all;
  };
  occupied_ = sorted(occupied);
  unoccupied_ = sorted(unoccupied);
}

Spaces Spaces::made_up(int occupied, int unoccupied, int irreps) {
  std::vector<int> lower;
  std::vector<int> upper;
  std::vector<int> labels;
  for (int orbital = 0; orbital < occupied + unoccupied; ++orbital) {
    (orbital < occupied ? lower : upper).push_back(orbital);
    labels.push_back(orbital % irreps);
  }
  return {{lower, lower}, {upper, upper}, {labels, labels}};
}

redist::Sectors Spaces::sectors(const std::string& kinds) const {
  const std::size_t half = kinds.size() / 2;
  // Twice the spin, and then each bit of the representation modulo 2.
  redist::Sectors sectors{.signs = std::string(half, '+') + std::string(half, '-'), .moduli = {0}};
  sectors.moduli.resize(1 + bits_, 2);
  for (const char kind : kinds) {
    std::vector<redist::Range>& ranges = sectors.modes.emplace_back();
    for (const SpinOrbital& orbital : of(kind)) {
      ranges.push_back({1, {orbital.spin == chemistry::kAlpha ? 1 : -1}});
      for (int bit = 0; bit < bits_; ++bit) ranges.back().charge.push_back(orbital.irrep >> bit);
    }
  }
  return sectors;
}

std::string Spaces::symmetry(const std::string& kinds) {
  std::string text;
  const std::size_t half = kinds.size() / 2;
  for (const std::string& side : {kinds.substr(0, half), kinds.substr(half)})
    text += side == std::string(half, side[0]) ? "[" + side + "]" : side;
  return text;
}

redist::Layout Spaces::layout(const redist::Grid& grid, const std::string& kinds) const {
  return kinds.empty() ? redist::Layout(grid, {})
                       : redist::Layout::in_sectors(grid, sectors(kinds), symmetry(kinds));
}

}  // namespace coupled_cluster

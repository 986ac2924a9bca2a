#include "point_group.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace coupled_cluster {
namespace {

/// Leaving out integrals that break a symmetry changes the energy only by their squares.
constexpr double kNegligibleIntegral = 1e-7;
constexpr int kIrrepsOfD2h = 8;

}  // namespace

PointGroup::PointGroup(const chemistry::Header& header)
    : orbitals_(header.orbitals),
      has_labels_(header.has_unusable_labels || !header.labels[0].empty()) {
  // Most programs count from 1. PySCF counts from 0, and adds tens for linear molecules.
  for (const int first : {1, 0}) {
    Reading reading{header.labels};
    bool fits = !header.labels[0].empty();
    for (std::vector<int>& irreps : reading.irreps) {
      for (int& irrep : irreps) {
        irrep = first == 1 ? irrep - 1 : irrep % 10;
        fits &= irrep >= 0 && irrep < kIrrepsOfD2h;
      }
    }
    if (fits) readings_.push_back(reading);
  }
}

void PointGroup::check(const chemistry::Entry& entry) {
  if (entry.kind < chemistry::Entry::Kind::one_electron) return;
  for (Reading& reading : readings_) {
    int product = 0;
    for (int place = 0; place < 4 && entry.index[place] >= 0; ++place)
      product ^= reading.irreps[entry.spins[place / 2]][entry.index[place]];
    if (product != 0) reading.largest = std::max(reading.largest, std::abs(entry.value));
  }
}

const PointGroup::Reading* PointGroup::best() const {
  const auto least =
      std::min_element(readings_.begin(), readings_.end(), [](const Reading& a, const Reading& b) {
        return std::max(a.largest, kNegligibleIntegral) < std::max(b.largest, kNegligibleIntegral);
      });
  return least == readings_.end() ? nullptr : &*least;
}

Irreps PointGroup::irreps() const {
  const std::vector<int> none(orbitals_);
  return has_labels_ && objection().empty() ? best()->irreps : Irreps{none, none};
}

std::string PointGroup::objection() const {
  if (!has_labels_) return "";
  if (best() == nullptr)
    return "ORBSYM does not give each orbital a representation of D2h or of a subgroup";
  if (best()->largest <= kNegligibleIntegral) return "";
  return fmt::format("the integrals do not obey ORBSYM: one that should vanish is {:.2g}",
                     best()->largest);
}

}  // namespace coupled_cluster

#include "layout/sector_shares.hpp"

#include <algorithm>
#include <numeric>

namespace redist::detail {

SectorShares::SectorShares(const Shape& lengths, const std::vector<double>& weights, int places,
                           double least)
    : places_(places), sectors_(lengths.size()) {
  std::vector<int> order(lengths.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return weights[a] > weights[b]; });
  std::vector<double> loads(places);
  int next = 0;
  for (const int sector : order) {
    const Index length = lengths[sector];
    if (length == 0) continue;
    const auto most = static_cast<double>(std::min<Index>(length, places));
    const int runs = static_cast<int>(std::clamp(weights[sector] / least, 1.0, most));
    int first = next;
    for (int offset = 1; offset < places; ++offset) {
      if (loads[(next + offset) % places] < loads[first]) first = (next + offset) % places;
    }
    sectors_[sector] = {first, runs, length / runs, length % runs};
    for (const int place : holders(sector))
      loads[place] +=
          weights[sector] * static_cast<double>(count(sector, place)) / static_cast<double>(length);
    next = (first + runs) % places;
  }
}

Index SectorShares::count(int sector, int place) const {
  if (map_) return map_->count(place);
  const Runs& runs = sectors_[sector];
  const int run = run_at(sector, place);
  return run < runs.count ? runs.length + (run < runs.longer ? 1 : 0) : 0;
}

Index SectorShares::number(int sector, Located located) const {
  if (map_) return map_->global_index(located.place, located.local);
  const Index run = run_at(sector, located.place);
  return run * sectors_[sector].length + std::min(run, sectors_[sector].longer) + located.local;
}

SectorShares::Located SectorShares::locate(int sector, Index number) const {
  if (places_ == 1) return {0, number};
  if (map_) return {map_->owner(number), map_->count_below(map_->owner(number), number)};
  const Runs& runs = sectors_[sector];
  const Index past_longer = number - runs.longer * (runs.length + 1);
  const Index run =
      past_longer < 0 ? number / (runs.length + 1) : runs.longer + past_longer / runs.length;
  return {static_cast<int>((runs.first + run) % places_),
          number - run * runs.length - std::min(run, runs.longer)};
}

std::vector<int> SectorShares::holders(int sector) const {
  std::vector<int> result(map_ ? places_ : sectors_[sector].count);
  for (int run = 0; run < count_of(result); ++run)
    result[run] = map_ ? run : (sectors_[sector].first + run) % places_;
  return result;
}

double SectorShares::largest_part(const Shape& lengths, const std::vector<double>& weights) const {
  std::vector<double> loads(places_);
  for (int sector = 0; sector < count_of(lengths); ++sector) {
    if (lengths[sector] == 0) continue;
    for (const int place : holders(sector))
      loads[place] += weights[sector] * static_cast<double>(count(sector, place)) /
                      static_cast<double>(lengths[sector]);
  }
  const double all = std::accumulate(loads.begin(), loads.end(), 0.0);
  return all > 0 ? *std::max_element(loads.begin(), loads.end()) / all : 1.0 / places_;
}

}  // namespace redist::detail

// Which of several places holds which tuples of each sector of a fold.
#pragma once

#include <optional>
#include <vector>

#include "layout/mode_map.hpp"

namespace redist::detail {

class SectorShares {
 public:
  struct Located {
    int place;
    Index local;
  };

  /// One sector, as a dense tensor deals it.
  explicit SectorShares(const ModeMap& map) : places_(map.ranks()), map_(map) {}
  /// Each sector in equal runs, none of which weighs much less than `least`. So a light sector
  /// stays whole, on the place that has least so far.
  SectorShares(const Shape& lengths, const std::vector<double>& weights, int places, double least);

  Index count(int sector, int place) const;
  Index number(int sector, Located located) const;
  Located locate(int sector, Index number) const;
  /// The places that may hold some of a sector.
  std::vector<int> holders(int sector) const;
  /// The part of the weights that the busiest place has.
  double largest_part(const Shape& lengths, const std::vector<double>& weights) const;

  bool operator==(const SectorShares&) const = default;

 private:
  /// The first `longer` runs have one tuple more. They go to the places from `first` on.
  struct Runs {
    int first = 0;
    int count = 1;
    Index length = 0;
    Index longer = 0;

    bool operator==(const Runs&) const = default;
  };

  int run_at(int sector, int place) const {
    return (place - sectors_[sector].first + places_) % places_;
  }

  int places_;
  std::optional<ModeMap> map_;
  std::vector<Runs> sectors_;
};

}  // namespace redist::detail

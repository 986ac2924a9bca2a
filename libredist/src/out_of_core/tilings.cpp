#include "out_of_core/tilings.hpp"

#include <algorithm>

#include "layout/factoring.hpp"

namespace redist::detail {
namespace {

class Cutter {
 public:
  Cutter(const FileProduct& product, int group)
      : extents_(product.extents[group]), runs_(extents_.size()) {
    for (Index& extent : extents_) extent = std::max<Index>(extent, 1);
    for (const StoredTensor& tensor : product.tensors) {
      for (const StoredMode& mode : tensor.modes) {
        if (mode.group != group) continue;
        runs_[mode.place] += tensor.elements / static_cast<double>(mode.stride) /
                             static_cast<double>(extents_[mode.place]);
      }
    }
  }

  Shape whole() const { return Shape(extents_.size(), 1); }
  Index elements() const { return volume(extents_); }

  /// Pieces of each index that give the ranks the most equal shares.
  Shape even_for(int ranks) const {
    Shape pieces = whole();
    const std::vector<int> factors = prime_factors(ranks);
    for (auto factor = factors.rbegin(); factor != factors.rend() && !pieces.empty(); ++factor) {
      const auto harm = [&](int place) {
        const Index count = pieces[place] * *factor;
        const auto growth = static_cast<double>(ceil_div(extents_[place], count)) /
                            static_cast<double>(ceil_div(extents_[place], pieces[place]));
        return std::pair(growth, runs_[place] * static_cast<double>(count));
      };
      int best = 0;
      for (int place = 1; place < count_of(pieces); ++place)
        best = harm(place) < harm(best) ? place : best;
      pieces[best] *= *factor;
    }
    return pieces;
  }

  /// Up to `most` tiles, in multiples of `base` pieces of each index.
  Tiling cut(const Shape& base, Index most) const {
    Shape pieces = base;
    while (true) {
      int best = -1;
      Index best_count = 0;
      for (int place = 0; place < count_of(pieces); ++place) {
        const Index room = most / (volume(pieces) / pieces[place]) / base[place] * base[place];
        const Index count = std::min({room, 2 * pieces[place], extents_[place]});
        if (count <= pieces[place] || (best >= 0 && harm(pieces, best) <= harm(pieces, place)))
          continue;
        best = place;
        best_count = count;
      }
      if (best < 0) break;
      pieces[best] = best_count;
    }
    for (int place = 0; place < count_of(pieces); ++place)
      pieces[place] = ceil_div(extents_[place], pieces[place]);
    return {extents_, pieces};
  }

 private:
  /// The runs in the files, if this were their fastest index that is cut.
  double harm(const Shape& pieces, int place) const {
    return runs_[place] * static_cast<double>(pieces[place]);
  }

  Shape extents_;
  std::vector<double> runs_;
};

}  // namespace

std::vector<Tiling> tilings_of(const FileProduct& product, int group, int ranks) {
  const Shape& extents = product.extents[group];
  std::vector<Tiling> tilings{{extents, Shape(extents.size(), 1)}};
  // One empty tile is enough, however long the other indices are.
  if (volume(extents) == 0) {
    tilings[0].tiles = 1;
    return tilings;
  }
  const Cutter cutter(product, group);
  const Shape even = cutter.even_for(ranks);
  // Where runs would get too short, it can pay to leave ranks without a tile.
  for (Index tiles = 1; tiles < ranks; tiles *= 2)
    tilings.push_back(cutter.cut(cutter.whole(), tiles));
  for (Index turns = 1;; turns += turns / 12 + 1) {
    for (const Shape& base : {cutter.whole(), even})
      tilings.push_back(cutter.cut(base, turns * ranks));
    if (turns * ranks >= std::min(cutter.elements(), kMaxExtent)) break;
  }
  const auto key = [](const Tiling& tiling) { return std::tie(tiling.size, tiling.lengths); };
  std::sort(tilings.begin(), tilings.end(),
            [&](const Tiling& a, const Tiling& b) { return key(a) > key(b); });
  tilings.erase(std::unique(tilings.begin(), tilings.end(),
                            [&](const Tiling& a, const Tiling& b) { return key(a) == key(b); }),
                tilings.end());
  return tilings;
}

}  // namespace redist::detail

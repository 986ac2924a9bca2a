#include "layout/sector_layout.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr int kMostBlocks = 1 << 22;
/// A share of fewer elements is copied sooner than a message for it arrives.
constexpr double kFewestElements = 2048;
/// A mesh mode goes to a slower fold, which keeps rows whole, unless a faster one is more even by
/// this factor.
constexpr double kMoreEven = 1.05;

}  // namespace

SectorLayout::SectorLayout(Mesh mesh, Folds folds, Charges charges)
    : mesh_(std::move(mesh)), folds_(std::move(folds)), charges_(std::move(charges)) {
  int first = 0;
  for (const Fold& fold : folds_) {
    dealt_.push_back({{fold, charges_.cut(first)}, {}, SectorShares(ModeMap(0))});
    first += fold.size();
  }
  find_blocks();
  deal_evenly();
  const Shape sizes = tile_sizes();
  largest_tile_ = *std::max_element(sizes.begin(), sizes.end());
}

SectorLayout::SectorLayout(const Partition& partition, Folds folds)
    : mesh_(partition.mesh()),
      folds_(std::move(folds)),
      is_dense_(true),
      distribution_(partition.distribution()),
      largest_tile_(partition.largest_tile()) {
  for (int fold = 0; fold < order(); ++fold) {
    dealt_.push_back({{folds_[fold], nullptr},
                      distribution_.modes[fold].over,
                      SectorShares(partition.map(fold))});
  }
  find_blocks();
}

void SectorLayout::find_blocks() {
  std::vector<std::vector<Charge>> options(order());
  std::vector<std::vector<int>> filled(order());
  for (int fold = 0, first = 0; fold < order(); first += folds_[fold++].size()) {
    const SectorNumbering& numbering = dealt_[fold].numbering;
    for (int sector = 0; sector < numbering.sectors(); ++sector) {
      if (numbering.lengths()[sector] == 0) continue;
      options[fold].push_back(charges_.weighed(first, numbering.charge(sector)));
      filled[fold].push_back(sector);
    }
  }
  for_each_allowed(options, charges_.moduli(), charges_.totals(), [&](std::span<const int> chosen) {
    if (++blocks_ > kMostBlocks)
      throw InputError(fmt::format(
          "a tensor has more than {} blocks\nJoin modes into one, with a range for each charge.",
          kMostBlocks));
    Index elements = 1;
    for (int fold = 0; fold < order(); ++fold) {
      sectors_.push_back(filled[fold][chosen[fold]]);
      elements = saturating_product(elements, dealt_[fold].numbering.lengths()[sectors_.back()]);
    }
    size_ = saturating_sum(size_, elements);
  });
  if (size_ > kMaxExtent) throw InputError("a tensor's blocks have more than 2^60 elements");
}

void SectorLayout::deal_evenly() {
  std::vector<std::vector<double>> weights;
  for (const DealtFold& fold : dealt_) weights.emplace_back(fold.numbering.sectors());
  for (int block = 0; block < blocks_; ++block) {
    const std::span<const int> sectors = sectors_of(block);
    double elements = 1;
    for (int fold = 0; fold < order(); ++fold)
      elements *= static_cast<double>(dealt_[fold].numbering.lengths()[sectors[fold]]);
    for (int fold = 0; fold < order(); ++fold) weights[fold][sectors[fold]] += elements;
  }
  const auto largest_part = [&](int fold, int places) {
    const Shape& lengths = dealt_[fold].numbering.lengths();
    return SectorShares(lengths, weights[fold], places, 1).largest_part(lengths, weights[fold]);
  };
  for (const int mode : order() > 0 ? list_of(mesh_.proper_modes()) : ModeList{}) {
    int best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (int fold = order() - 1; fold >= 0; --fold) {
      const int places = mesh_.size(dealt_[fold].over);
      const double left =
          largest_part(fold, places * mesh_.size(mode)) / largest_part(fold, places);
      if (left * kMoreEven >= least) continue;
      least = left;
      best = fold;
    }
    dealt_[best].over.push_back(mode);
  }
  distribution_.modes.resize(order());
  // A faster fold splits a block only if the slower ones leave its shares large.
  double least = kFewestElements;
  for (int fold = order() - 1; fold >= 0; --fold) {
    DealtFold& own = dealt_[fold];
    own.shares = {own.numbering.lengths(), weights[fold], mesh_.size(own.over), least};
    least *= mesh_.size(own.over);
    distribution_.modes[fold].over = own.over;
  }
}

int SectorLayout::block_of(const int* sectors) const {
  for (int low = 0, high = blocks_; low < high;) {
    const int middle = low + (high - low) / 2;
    const int* own = sectors_.data() + middle * folds_.size();
    int fold = order() - 1;
    while (fold >= 0 && own[fold] == sectors[fold]) --fold;
    if (fold < 0) return middle;
    if (own[fold] < sectors[fold]) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return -1;
}

Shape SectorLayout::tile_sizes() const {
  // By fold and sector: what each holder adds to a seat's number, and its count.
  using Shares = std::vector<std::pair<int, Index>>;
  std::vector<std::vector<Shares>> shares(order());
  for (int fold = 0; fold < order(); ++fold) {
    const DealtFold& own = dealt_[fold];
    for (int sector = 0; sector < own.numbering.sectors(); ++sector) {
      Shares& list = shares[fold].emplace_back();
      for (const int place : own.shares.holders(sector))
        list.emplace_back(mesh_.rank_of(mesh_.with_rank(own.over, place)),
                          own.shares.count(sector, place));
    }
  }
  Shape sizes(mesh_.processes());
  for (int block = 0; block < blocks_; ++block) {
    const auto add = [&](const auto& next, int fold, int seat, Index elements) -> void {
      if (fold == order()) return static_cast<void>(sizes[seat] += elements);
      for (const auto& [offset, count] : shares[fold][sectors_of(block)[fold]])
        next(next, fold + 1, seat + offset, elements * count);
    };
    add(add, 0, 0, 1);
  }
  return sizes;
}

SectorTile SectorLayout::tile_of(const std::optional<Coordinates>& process) const {
  const bool holds = process && holds_tile(*process);
  std::vector<Shape> counts;
  for (const DealtFold& fold : dealt_) {
    Shape& own = counts.emplace_back(fold.numbering.sectors());
    for (int sector = 0; sector < count_of(own) && holds; ++sector)
      own[sector] = fold.shares.count(sector, mesh_.rank_within(fold.over, *process));
  }
  return holds ? tile_with(counts) : SectorTile{counts, Shape(blocks_ + 1)};
}

SectorTile SectorLayout::tile_with(std::vector<Shape> counts) const {
  SectorTile tile{std::move(counts)};
  for (int block = 0; block < blocks_; ++block) {
    Index elements = 1;
    for (int fold = 0; fold < order(); ++fold)
      elements *= tile.counts[fold][sectors_of(block)[fold]];
    tile.starts.push_back(tile.size() + elements);
  }
  return tile;
}

SectorLayout::Home SectorLayout::home_of(const Shape& index) const {
  Home home;
  PerMode<int> sectors;
  PerMode<Index> tuple;
  int sign = 1;
  for (int fold = 0, first = 0; fold < order(); first += folds_[fold++].size()) {
    std::copy_n(&index[first], folds_[fold].size(), tuple.data());
    sign *= sort_indices(folds_[fold], tuple.data());
    if (sign == 0) return home;
    const DealtFold& own = dealt_[fold];
    const auto [sector, number] = own.numbering.number_of(tuple.data());
    const auto [place, local] = own.shares.locate(sector, number);
    sectors[fold] = sector;
    home.local[fold] = local;
    home.process = mesh_.with_rank(own.over, place, home.process);
  }
  home.block = block_of(sectors.data());
  home.sign = home.block < 0 ? 0 : sign;
  return home;
}

Index SectorLayout::position_of(const Home& home, const SectorTile& tile) const {
  Index position = 0;
  for (int fold = order() - 1; fold >= 0; --fold)
    position = position * tile.counts[fold][sectors_of(home.block)[fold]] + home.local[fold];
  return tile.starts[home.block] + position;
}

Shape SectorLayout::index_at(const Coordinates& process, const SectorTile& tile,
                             Index position) const {
  const auto block = static_cast<int>(
      std::upper_bound(tile.starts.begin(), tile.starts.end(), position) - tile.starts.begin() - 1);
  position -= tile.starts[block];
  Shape index;
  for (int fold = 0; fold < order(); ++fold) {
    const DealtFold& own = dealt_[fold];
    const int sector = sectors_of(block)[fold];
    const Index count = tile.counts[fold][sector];
    const Index number =
        own.shares.number(sector, {mesh_.rank_within(own.over, process), position % count});
    index.resize(index.size() + folds_[fold].size());
    own.numbering.tuple_at({sector, number}, &index[index.size() - folds_[fold].size()]);
    position /= count;
  }
  return index;
}

void refuse_phases(const Folds& folds) {
  if (has_phases(folds))
    throw InputError(
        "a packed tensor in a cyclic layout cannot be used with one in sectors\nRedistribute it to "
        "a layout that deals whole groups.");
}

}  // namespace redist::detail

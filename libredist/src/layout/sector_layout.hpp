// A tensor in sectors. It has a block for each choice of a sector from every fold that its laws
// allow, and a block is a dense array over the folds' numbers. A tile is its shares of the blocks,
// one after another.
#pragma once

#include "layout/sector_numbering.hpp"
#include "layout/sector_shares.hpp"

namespace redist::detail {

/// A fold's tuples, dealt over some mesh modes.
struct DealtFold {
  SectorNumbering numbering;
  ModeList over;
  SectorShares shares;

  bool operator==(const DealtFold&) const = default;
};

/// The sizes of a tile, or of a copy of some of each fold's tuples.
struct SectorTile {
  /// By fold and sector.
  std::vector<Shape> counts{};
  /// In elements: where each block starts, and then the end.
  Shape starts{0};

  Index size() const { return starts.back(); }
};

class SectorLayout {
 public:
  /// Chooses how the folds are dealt. Throws InputError past the limits.
  SectorLayout(Mesh mesh, Folds folds, Charges charges);
  /// A dense or packed tensor, as one block. It has no phases.
  SectorLayout(const Partition& partition, Folds folds);

  const Mesh& mesh() const { return mesh_; }
  const Folds& folds() const { return folds_; }
  int order() const { return count_of(folds_); }
  const Charges& charges() const { return charges_; }
  const DealtFold& dealt(int fold) const { return dealt_[fold]; }
  /// With a list for each fold.
  const Distribution& distribution() const { return distribution_; }
  bool is_dense() const { return is_dense_; }

  int blocks() const { return blocks_; }
  /// By fold.
  std::span<const int> sectors_of(int block) const {
    return std::span(sectors_).subspan(block * folds_.size(), folds_.size());
  }
  /// -1 if the laws forbid it.
  int block_of(const int* sectors) const;

  Index size() const { return size_; }
  Index largest_tile() const { return largest_tile_; }
  /// The elements of each process, by seat.
  Shape tile_sizes() const;
  bool holds_tile(const Coordinates& process) const {
    return mesh_.rank_within(distribution_.pinned, process) == distribution_.root;
  }
  SectorTile tile_of(const std::optional<Coordinates>& process) const;
  SectorTile tile_with(std::vector<Shape> counts) const;

  /// Where an element of the full tensor is kept. It is `sign` times the stored one.
  struct Home {
    /// 0 if the element is zero and is kept nowhere.
    int sign = 0;
    int block = 0;
    Coordinates process{};
    /// By fold.
    PerMode<Index> local;
  };
  Home home_of(const Shape& index) const;
  /// In the tile of that home's process.
  Index position_of(const Home& home, const SectorTile& tile) const;
  /// The way back.
  Shape index_at(const Coordinates& process, const SectorTile& tile, Index position) const;

 private:
  void find_blocks();
  void deal_evenly();

  Mesh mesh_;
  Folds folds_;
  Charges charges_;
  bool is_dense_ = false;
  Distribution distribution_;
  std::vector<DealtFold> dealt_;
  int blocks_ = 0;
  std::vector<int> sectors_;
  Index size_ = 0;
  Index largest_tile_ = 0;
};

/// Throws InputError for a cyclic packed layout, which has no such form.
void refuse_phases(const Folds& folds);

}  // namespace redist::detail

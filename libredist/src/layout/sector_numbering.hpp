// A fold's rising tuples, sorted into sectors by their total charge. Within a sector they keep the
// order of layout/folds.hpp, so a fold without charges is one sector, numbered as ever.
#pragma once

#include "layout/charges.hpp"

namespace redist::detail {

class SectorNumbering {
 public:
  struct Numbered {
    int sector;
    Index number;
  };

  /// `cut` may be null. Throws InputError past the limits.
  SectorNumbering(const Fold& fold, SharedCut cut);

  int size() const { return size_; }
  const SharedCut& cut() const { return cut_; }
  int sectors() const { return count_of(lengths_); }
  /// By sector. Some may be empty.
  const Shape& lengths() const { return lengths_; }
  const Charge& charge(int sector) const { return levels_.back().sums[sector]; }

  Numbered number_of(const Index* rising) const;
  void tuple_at(Numbered numbered, Index* rising) const;

  bool operator==(const SectorNumbering& other) const;

 private:
  /// Of the tuples that end at one place.
  struct Level {
    std::vector<Charge> sums{};
    /// By (sum, the last index's own sector): the sum with that index, and the one without it.
    std::vector<int> with{};
    std::vector<int> without{};
    /// By (sum, x): how many tuples with that sum end below x.
    Shape below{};
  };

  void number_single_indices();
  void add_level(const Fold& fold);
  Numbered single(Index index) const;

  int size_;
  bool is_hollow_;
  Index extent_;
  SharedCut cut_;
  /// By range: the sector and the number of its first index, as a single one.
  std::vector<Numbered> starts_;
  /// The way back, by that sector.
  std::vector<std::vector<int>> ranges_;
  /// Of a group, single(index) by index.
  std::vector<Numbered> singles_;
  std::vector<Level> levels_;
  Shape lengths_;
};

}  // namespace redist::detail

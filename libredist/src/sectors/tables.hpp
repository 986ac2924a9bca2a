// The tuples that a rank works on in one turn, and where each operand keeps their elements. Signs,
// exchanges and diagonals all come down to these tables, which every block shares.
#pragma once

#include "sectors/operation.hpp"

namespace redist::detail {

/// Some tuples of an operation's fold, sorted into kinds that no operand's sectors tell apart.
struct FoldPart {
  /// By position, the tuple's indices.
  Shape tuples{};
  /// In their place, if all operands number the fold as it is dealt.
  std::vector<SectorNumbering::Numbered> numbers{};
  /// The first position of each kind of tuple, and then the end.
  Shape starts{0};
  /// By kind, as SectorOperation::charge_of.
  std::vector<Charge> charges{};

  Index length() const { return starts.back(); }
  int kinds() const { return count_of(charges); }
};

/// One of `turns` equal parts of what a place has of each sector.
FoldPart part_of(const SectorOperation& operation, int fold, const DealtFold& dealt, int place,
                 Index turn, Index turns);

/// By sector, some of its numbers, rising.
using SectorNumbers = std::vector<std::vector<std::int32_t>>;

/// For one stored fold, over all tuples of the folds that it takes indices from.
struct FoldTable {
  struct Entry {
    std::int32_t number;
    /// 0 if it is not stored.
    std::int32_t factor;
  };
  struct Source {
    int fold;
    /// From one position to the next among the entries, and from one kind to the next.
    Index step;
    Index kind_step;
  };

  std::vector<Source> sources{};
  std::vector<Entry> entries{};
  // By the sources' kinds.
  /// -1 where nothing is stored.
  std::vector<int> sectors{};
  /// With one source, if the factors are 1 and the numbers consecutive: a number less its position.
  /// A table of only such runs keeps no entries.
  std::vector<std::optional<Index>> runs{};
};

/// Makes a table with the sectors' own numbers, and then turns these into those of a tile.
class TableBuilder {
 public:
  /// `sources` are in the order of their steps. Throws InputError if a factor is too large.
  TableBuilder(const SectorOperation& operation, int operand, int stored_fold,
               const std::vector<int>& sources, const std::vector<FoldPart>& parts);

  /// Leaves out what other places hold.
  void number_locally(const SectorShares& shares, int place);
  /// For a copy of just those that it has, which it returns.
  SectorNumbers number_compactly();
  FoldTable finish(const std::vector<FoldPart>& parts);

 private:
  FoldTable table_;
  int sector_count_;
  /// By entry.
  std::vector<int> sectors_;
};

}  // namespace redist::detail

// A refolding is a product of pairings, one for each set of folds that shares no letter with the
// others. A pairing lists which stored indices of the view and of the tensor belong together. Both
// ends of a move list these pairs in the same order, so no keys travel (CTF, Section 4.3.2).
#pragma once

#include <array>

#include "refold/refolding.hpp"

namespace redist::detail {

/// Pairs of elements that are evenly spaced at both ends. Offsets are in bytes.
struct PairRun {
  Index from;
  Index to;
  Index count;
  /// What the source's element is multiplied by.
  Index coefficient;
};

struct PairList {
  std::vector<PairRun> runs;
  /// The sum of their counts.
  Index length = 0;
};

/// The tensor or the view, as one rank has it.
struct PairingEnd {
  const Partition& partition;
  const std::optional<Coordinates>& process;
  /// In bytes.
  const Shape& strides;
};

class Pairing {
 public:
  /// `order` lists the view's folds from the fastest in memory, and the pairings follow it. Only
  /// the first has runs of more than one pair. `refolding` must outlive them.
  static std::vector<Pairing> all_of(const Refolding& refolding, const std::vector<int>& order);

  bool has_tensor_mode(int mode) const;
  /// The view's tuples within a box, which is by fold; and the most pairs that each gives.
  Index tuples(const std::vector<Interval>& box) const;
  Index pairs_a_tuple() const { return count_of(subsets_); }
  /// Where a long group is broken, the view's half beyond the diagonal is listed by columns, which
  /// are rows of the tensor. That is a second sweep.
  int sweeps() const { return sweeps_; }

  /// Lists this rank's pairs for some of those tuples, unless it has them from last time. The
  /// view's partition is that of the box.
  void list(const PairingEnd& tensor, const PairingEnd& view, const std::vector<Interval>& box,
            Interval tuples, int sweep);

  // With a process that holds a tile of the other end.
  const PairList& sent_to(const Partition& target, const Coordinates& process) const;
  const PairList& received_from(const Partition& source, const Coordinates& process) const;
  /// Within a run.
  Index source_step() const { return source().step; }
  Index target_step() const { return target().step; }

 private:
  /// A rank among those that deal the pairing's modes, and an offset in its tile.
  struct Location {
    int rank = 0;
    Index offset = 0;

    Location operator+(const Location& other) const {
      return {rank + other.rank, offset + other.offset};
    }
  };

  struct StoredMode {
    const ModeMap* map;
    Index origin;
    Index stride;
    int rank_weight;

    Location locate(Index index) const;
  };

  struct Part {
    const Fold* fold;
    /// Its position among the folds, and its first stored mode.
    int number;
    int first_mode;
    /// By place and index, Fold::term; none for place 0 without a phase.
    std::vector<Shape> terms{};
    std::vector<StoredMode> modes{};

    Index term(int place, Index index) const {
      return terms[place].empty() ? index : terms[place][index];
    }
  };

  struct End {
    std::vector<Part> parts;
    int ranks = 1;
    /// -1 without a tile.
    int own_rank = -1;
    /// The moving index comes back to a rank after so many values.
    Index period = 1;
    Index step = 0;
    /// By the other end's rank. That which this rank shares with itself is own_.
    std::vector<PairList> lists;

    int rank_of(const Partition& partition, const Coordinates& process) const;
  };

  /// Where an element lies, as the moving index changes and passes no other.
  struct Cursor {
    Location fixed{};
    const Part* moving = nullptr;
    int place = 0;
    Index base = 0;

    Location at(Index index) const;
  };

  Pairing(const Refolding& refolding, bool has_runs)
      : refolding_(&refolding), has_runs_(has_runs) {}

  const End& source() const { return refolding_->gathers() ? tensor_ : view_; }
  const End& target() const { return refolding_->gathers() ? view_ : tensor_; }
  Index& index_of(char letter) { return indices_[static_cast<unsigned char>(letter)]; }

  void bind(End& end, const PairingEnd& memory, const std::vector<Interval>* box) const;
  bool breaks_long_group() const;
  void set_tuples(const std::vector<Interval>& box, Index number);
  void set_tuple(const Part& part, Index number);
  void list_rows(const std::vector<Interval>& box, Interval tuples);
  void list_columns(const std::vector<Interval>& box, Interval tuples);
  void list_row(Interval row);
  void list_stretch(Interval stretch, const std::string& subset);
  Index add_to_cursor(Cursor& cursor, const Part& part, const std::string& letters);
  Index arrangements(const std::string& letters, bool within_view_folds);
  Index spread_coefficient(const std::string& subset);
  void add_pairs(Location tensor, Location view, Index count, Index coefficient);

  const Refolding* refolding_;
  bool has_runs_;
  int sweeps_ = 1;
  /// The letter that runs follow, and its distance between two pairs of a run.
  char moving_ = 0;
  Index period_ = 1;
  End tensor_;
  End view_;
  PairList own_;
  /// The letters that a spread fold takes in turn; else one empty string.
  std::vector<std::string> subsets_;
  std::string letters_;
  /// By letter, of the tuple at hand.
  std::array<Index, 128> indices_{};
  /// What the lists were made for.
  Shape listed_;
};

}  // namespace redist::detail

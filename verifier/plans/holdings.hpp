// Who holds what at one point of a plan, from the definitions in docs/notation.md. Only the parser
// of that notation is shared with the planner.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "layout/distribution.hpp"
#include "verifier/plans/linear.hpp"

namespace redist::verifier {

using detail::Index;
using detail::ModeList;
using detail::Shape;

/// The indices of some ranks in one mode: `width` of them from `first` on, and again after every
/// `period` unless that is 0. One rank numbers them in order (Lemma::stripe).
struct Stripe {
  Linear first;
  Linear width;
  Wide period = 0;
  /// The number, from `first` on, of the one that has local index 0.
  Wide skipped = 0;

  Linear index_at(const Linear& local) const;
};

/// The indices of one mode that a plan moves: `extent` of them from `offset` on, out of `whole`.
struct Span {
  Linear extent;
  Index offset = 0;
  Index whole = 0;
};

struct ModeHolding {
  Span span;
  /// Without the mesh modes of size 1.
  ModeList list{};
  Index ranks = 1;
  Linear block{1};
  Index alignment = 0;
  /// With explicit lengths: where each run starts, and the last one ends. They go to the ranks in
  /// turn.
  std::vector<Index> starts{};

  /// The place of a rank in the order of dealing.
  Index turn_of(Index rank) const { return (rank - alignment + ranks) % ranks; }
  bool has_rounds() const { return static_cast<Index>(starts.size()) > ranks + 1; }
  /// Of so many turns in a row. With rounds, a turn is one run.
  Stripe stripe(Index turn, Index turns = 1) const;
  Index holder_of(Wide index, Wide n) const;
  /// The index behind a rank's local one, or one outside the span if the rank has fewer.
  Wide index_of(Index rank, Wide local, Wide n) const;
};

class Holding {
 public:
  /// Mode m of `distribution` is mode origins[m] of the source; the others have been summed.
  /// `spans` are by the source's modes. `ranks` is by seat. Throws InputError if lengths or blocks
  /// do not fit.
  Holding(std::vector<int> mesh, std::vector<int> ranks, const detail::Distribution& distribution,
          const std::vector<int>& origins, const std::vector<Span>& spans);

  const std::string& text() const { return text_; }
  const std::vector<int>& mesh() const { return mesh_; }
  int seats() const { return seats_; }
  int rank_at(int seat) const { return ranks_.empty() ? seat : ranks_[seat]; }
  /// By rank, the seat or -1.
  std::vector<int> seats_by_rank(int ranks) const;
  bool has_seats_of(const Holding& other) const {
    return seats_ == other.seats_ && ranks_ == other.ranks_;
  }
  std::vector<int> process_at(int seat) const;
  /// "process (1,0), rank 1"
  std::string name_of(int seat) const;

  /// By the source's modes; nothing for one that has been summed.
  const std::vector<std::optional<ModeHolding>>& modes() const { return modes_; }
  /// By mesh mode, the root's coordinate; -1 unless it is pinned and of size 2 or more.
  const std::vector<int>& root() const { return root_; }
  bool has_tile(const std::vector<int>& process) const;
  Index rank_within(const ModeList& list, const std::vector<int>& process) const;
  /// The first seat with a tile that has these ranks in the modes.
  int seat_with(const std::vector<Index>& mode_ranks) const;

  /// Whether the two give every rank the same tile, as is plain from how they are written.
  bool is_written_like(const Holding& other) const;

 private:
  /// The same for a list on any factoring of the mesh: strides and sizes of runs of mesh modes.
  std::vector<std::pair<Index, Index>> digits_of(const ModeList& list) const;

  std::string text_;
  std::vector<int> mesh_;
  std::vector<int> strides_;
  int seats_ = 1;
  /// Empty if each seat has the rank of its own number.
  std::vector<int> ranks_;
  std::vector<std::optional<ModeHolding>> modes_;
  std::vector<int> root_;
};

}  // namespace redist::verifier

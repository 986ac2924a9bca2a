// One rank's part in a leg: which pieces it sends and receives. Derived from the two layouts
// alone, whatever the rule, and without MPI.
#pragma once

#include <span>
#include <vector>

#include "exec/leg.hpp"
#include "layout/overlap.hpp"
#include "transport/links.hpp"

namespace redist::detail {

enum class End { source, target };

constexpr End opposite(End end) { return end == End::source ? End::target : End::source; }

/// A tile, cut into pieces by the tiles at the other end. Each mode is cut into overlaps, and a
/// piece is one overlap of each mode. Modes being summed count as one index.
///
/// Where replicas share the pieces, each is cut again into parts. These then count as the pieces:
/// first part 0 of all, then part 1, and so on, but at the source only the part that this rank
/// sends. Last comes the rank's own piece, which stays whole, so that its incoming parts are empty.
class Pieces {
 public:
  /// `leg` must outlive this.
  Pieces(const Leg& leg, const Group& group, End end);

  int count() const { return count_; }
  const Overlap& overlap(int piece, int mode) const {
    if (!parts_.empty()) return overlap_in_parts(piece, mode);
    return modes_[mode].overlaps[modes_[mode].index_of(piece)];
  }
  Index size(int piece) const;
  Index longest(int mode) const;
  /// The piece that passes between this rank and another process at the other end, or -1.
  int shared_with(const Partition& other, const Coordinates& process) const;
  /// The piece that stays on this rank, or -1.
  int own() const { return parts_.empty() || own_ < 0 ? own_ : count_ - 1; }

  /// How many overlaps the mode is cut into.
  int cuts(int mode) const { return count_of(modes_[mode].overlaps); }
  /// How many indices typically follow each other in one of those overlaps; 0 if there is only one.
  Index run(int mode) const { return modes_[mode].run; }
  /// The distance in the tile after which they repeat.
  Index period(int mode) const { return modes_[mode].period; }
  /// The distance in piece numbers from one overlap of the mode to the next.
  int stride(int mode) const { return modes_[mode].stride; }
  /// Whether the pieces add up to the whole tile.
  bool cover_tile() const { return cover_tile_; }

 private:
  struct Cuts {
    /// In the order of their first index.
    std::vector<Overlap> overlaps;
    /// By rank at the other end: an index into `overlaps`, or -1. Empty for a summed mode.
    std::vector<int> by_rank;
    int stride = 1;
    Index run = 0;
    Index period = kUnbounded;

    int index_of(int piece) const {
      return overlaps.size() == 1 ? 0 : piece / stride % count_of(overlaps);
    }
  };

  static Cuts cut(const Leg& leg, End end, int mode, int my_rank,
                  const std::vector<bool>& in_group);

  void cut_into_parts(const Leg& leg, const Coordinates& me);
  const Overlap& overlap_in_parts(int piece, int mode) const;

  End end_;
  const Sharing& sharing_;
  std::vector<Cuts> modes_;
  int count_ = 0;
  /// The count, and the own piece, before any cutting into parts.
  int wholes_ = 0;
  int own_ = -1;
  /// Of the sharing's mode: by part, then by overlap; and last an empty one.
  std::vector<Overlap> parts_;
  bool cover_tile_ = true;
};

class Schedule {
 public:
  /// Knows what to send. `leg` must outlive this.
  Schedule(const Leg& leg, int rank);

  /// For each member, the slot that it gets from this rank, or -1.
  std::vector<int> offers() const;
  /// Learns what to receive from each member's offer to this rank. Throws if elements would be
  /// missing, which only a wrong rule can cause.
  void accept(std::span<const int> offers);

  const Leg& leg() const { return leg_; }
  const Group& group() const { return group_; }
  const Pieces& outgoing() const { return outgoing_; }
  const Pieces& incoming() const { return incoming_; }

  /// To other members, in their order. A piece that several need is packed once.
  const std::vector<Link>& sends() const { return sends_; }
  /// terms() links for each incoming piece, in the order in which they are added. Includes this
  /// rank.
  const std::vector<Link>& receives() const { return receives_; }
  int terms() const { return terms_; }
  Links links() const {
    return {leg_.collective,     sends_,        receives_,     slots(),
            own_outgoing() >= 0, group_.root(), group_.nodes()};
  }

  int slots() const { return count_of(slot_pieces_); }
  int piece_in(int slot) const { return slot_pieces_[slot]; }
  /// -1 for a piece that others send.
  int slot_of(int piece) const { return piece_slots_[piece]; }

  /// The piece that stays on this rank, as outgoing and as incoming; or -1.
  int own_outgoing() const { return outgoing_.own(); }
  int own_incoming() const { return incoming_.own(); }
  bool sends_own_piece() const { return sends_own_piece_; }

 private:
  void choose_sends(const Coordinates& me);
  int take_slot(int piece);

  const Leg& leg_;
  Group group_;
  Pieces outgoing_;
  Pieces incoming_;
  /// The mesh modes that distribute the modes being summed. They rise, as those of a group do,
  /// so that a reduction's terms are in the order of its members.
  ModeList term_modes_;
  int terms_ = 1;
  std::vector<Link> sends_;
  std::vector<Link> receives_;
  std::vector<int> slot_pieces_;
  std::vector<int> piece_slots_;
  bool sends_own_piece_ = false;
};

}  // namespace redist::detail

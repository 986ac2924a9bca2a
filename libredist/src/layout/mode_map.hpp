#pragma once

#include <vector>

#include "layout/distribution.hpp"

namespace redist::detail {

/// The indices [begin, end).
struct Interval {
  Index begin = 0;
  Index end = 0;

  Index size() const { return end - begin; }
  bool operator==(const Interval&) const = default;
};

/// Which of `ranks` ranks holds each index of one tensor mode. Either block-cyclic, where rank
/// ((h + skip) div block + alignment) mod ranks holds h, or runs that go to the ranks in turn.
class ModeMap {
 public:
  /// All indices on one rank.
  explicit ModeMap(Index extent) : extent_(extent), block_(extent > 0 ? extent : 1) {}
  /// Explicit lengths must add up to `extent`.
  ModeMap(const ModeDistribution& mode, int ranks, Index extent);

  Index extent() const { return extent_; }
  int ranks() const { return ranks_; }
  bool has_lengths() const { return !starts_.empty(); }
  /// Explicit lengths give each rank several runs.
  bool has_rounds() const { return count_of(starts_) > ranks_ + 1; }
  bool is_elemental() const { return !has_lengths() && block_ == 1; }
  Index block() const { return block_; }
  int alignment() const { return alignment_; }
  Index skip() const { return skip_; }
  /// The distance between one rank's runs; kUnbounded if no rank has two, and with lengths.
  Index period() const;

  int owner(Index global) const;
  /// How many indices below `global` the rank holds: the local index of `global` on its owner.
  Index count_below(int rank, Index global) const;
  Index count(int rank) const { return count_below(rank, extent_); }
  Index largest_count() const;
  Index smallest_count() const;
  Index global_index(int rank, Index local) const;
  /// The rank's first consecutive indices at or after `from`; empty at the extent if none.
  Interval next_run(int rank, Index from) const;

  /// The map of these indices alone, renumbered from 0.
  ModeMap window(Interval indices) const;

  bool operator==(const ModeMap&) const = default;

 private:
  /// With explicit lengths.
  Index run_at(Index global) const;
  Index run_of(int rank, Index local) const;
  void count_runs();

  Index extent_;
  int ranks_ = 1;
  Index block_;
  int alignment_ = 0;
  /// How much of the first block lies before index 0. Only windows have one.
  Index skip_ = 0;
  /// With explicit lengths, rank r mod ranks holds [starts_[r], starts_[r + 1]).
  std::vector<Index> starts_;
  /// And has so many indices before that run. One more round gives the ranks' counts.
  std::vector<Index> held_before_;
};

/// The largest share when `extent` indices are dealt in blocks to `ranks` ranks.
Index largest_share(Index extent, Index block, Index ranks);

}  // namespace redist::detail

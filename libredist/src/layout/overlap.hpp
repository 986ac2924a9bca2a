// What one source rank and one target rank have in common along one tensor mode. The piece that
// passes between two processes is the Cartesian product of these over all modes.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "layout/mode_map.hpp"

namespace redist::detail {

/// One index named three ways, or the distance between two such.
struct Spot {
  Index source = 0;    ///< Local index in the source tile.
  Index target = 0;    ///< Local index in the target tile.
  Index position = 0;  ///< Number within the overlap, in rising global order.

  Spot plus(const Spot& step, Index times) const {
    return {source + times * step.source, target + times * step.target,
            position + times * step.position};
  }
};

struct Repeat {
  Index count = 1;
  Spot step{};
};

/// The indices first + i*repeats[0].step + j*repeats[1].step + k*repeats[2].step.
struct Segment {
  Spot first;
  std::array<Repeat, 3> repeats;
};

/// Kept as the runs of one period, so its size does not grow with the extent.
class Overlap {
 public:
  Overlap(const ModeMap& source, int source_rank, const ModeMap& target, int target_rank);

  /// These positions alone, numbered from 0.
  Overlap part(Interval positions) const;

  Index size() const { return size_; }
  /// The first index of a whole overlap, if there is one.
  const Spot& front() const { return runs_.front().first; }
  /// How many indices typically follow each other in one of the tiles.
  Index mean_run(Index Spot::*local) const;
  /// The index at a position.
  Spot at(Index position) const;
  /// How many of its indices come before this one of a tile.
  Index count_below(Index Spot::*local, Index index) const;

  /// Calls visit(Segment) with segments that together hold just these positions.
  template <class Visit>
  void for_each_segment(Interval positions, const Visit& visit) const {
    positions = {positions.begin + skipped_, positions.end + skipped_};
    if (period_.position == 0) return visit_runs(positions, 0, 1, visit);
    const Index length = period_.position;
    cut_into_units(positions, length, [&](Index period, Index periods, Interval within) {
      visit_runs(within, period, periods, visit);
    });
  }

 private:
  /// `length` consecutive indices, repeated.
  struct Run {
    Spot first;
    Index length;
    Repeat repeat;
  };

  /// Cuts `range` at multiples of `unit` into a part of a unit, whole units, and another part.
  /// Calls visit(first unit, number of units, interval within each) for those that exist.
  template <class Visit>
  static void cut_into_units(Interval range, Index unit, const Visit& visit) {
    while (range.size() > 0) {
      const Index first = range.begin / unit;
      const Index offset = range.begin - first * unit;
      const Index units = offset == 0 ? std::max<Index>(range.size() / unit, 1) : 1;
      const Interval within{offset, std::min(unit, offset + range.size())};
      visit(first, units, within);
      range.begin += units * within.size();
    }
  }

  template <class Visit>
  void visit_runs(Interval positions, Index period, Index periods, const Visit& visit) const {
    constexpr Spot kNext{1, 1, 1};
    auto run = std::partition_point(runs_.begin(), runs_.end(), [&](const Run& r) {
      return r.first.position + r.length * r.repeat.count <= positions.begin;
    });
    for (; run != runs_.end() && run->first.position < positions.end; ++run) {
      const Index start = run->first.position;
      const Interval wanted{std::max<Index>(positions.begin - start, 0),
                            std::min(positions.end - start, run->length * run->repeat.count)};
      cut_into_units(wanted, run->length, [&](Index block, Index blocks, Interval within) {
        Spot first = run->first.plus(period_, period)
                         .plus(run->repeat.step, block)
                         .plus(kNext, within.begin);
        first.position -= skipped_;
        visit(Segment{first,
                      {{{within.size(), kNext}, {blocks, run->repeat.step}, {periods, period_}}}});
      });
    }
  }

  std::vector<Run> runs_;
  /// From one period to the next; all zero where the runs do not repeat.
  Spot period_;
  Index size_ = 0;
  /// The positions of the runs that come before a part.
  Index skipped_ = 0;
};

/// The distance in a tile of `a` after which its overlaps with the tiles of `b` repeat, between
/// their first index and their last.
Index local_period(const ModeMap& a, const ModeMap& b);

/// Overlap(...).size(), without building it.
Index overlap_size(const ModeMap& a, int a_rank, const ModeMap& b, int b_rank);

/// How many ranks of `b` share an index with this rank of `a`. An upper bound for blocked modes
/// with more than 65,536 pairs of ranks, where counting would take quadratic time.
Index ranks_met(const ModeMap& a, int a_rank, const ModeMap& b);

}  // namespace redist::detail

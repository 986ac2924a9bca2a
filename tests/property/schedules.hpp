// The schedules of all ranks for one leg, linked up in one process.
#pragma once

#include <deque>

#include "exec/schedule.hpp"
#include "support/reference.hpp"

namespace redist::testing {

class Schedules {
 public:
  /// For a leg on one mesh in the default rank order.
  explicit Schedules(const detail::Leg& leg) : leg_(leg) {
    for (int rank = 0; rank < leg.ranks; ++rank) all_.emplace_back(leg, rank);
    for (int rank = 0; rank < leg.ranks; ++rank) {
      const detail::Group& group = all_[rank].group();
      std::vector<int> offers(group.size());
      for (int member = 0; member < group.size(); ++member)
        offers[member] = all_[rank_of(rank, member)].offers()[group.me()];
      all_[rank].accept(offers);
    }
  }

  const detail::Schedule& operator[](int rank) const { return all_[rank]; }

  /// The rank of a member of `rank`'s group.
  int rank_of(int rank, int member) const {
    const Mesh& mesh = leg_.source.mesh();
    return mesh.rank_within(detail::list_of(mesh.proper_modes()),
                            mesh.with_rank(leg_.over.value(), member, mesh.coordinates(rank)));
  }

  /// The global indices of a piece, given those of the tile that it is cut from.
  static Held indices(const detail::Pieces& pieces, int piece, const Held& tile,
                      Index detail::Spot::*local, detail::TensorModes summing) {
    Held result(tile.size());
    for (int mode = 0; mode < count_of(tile); ++mode) {
      if (detail::contains(summing, mode)) continue;
      const detail::Overlap& overlap = pieces.overlap(piece, mode);
      for (Index position = 0; position < overlap.size(); ++position) {
        overlap.for_each_segment({position, position + 1}, [&](const detail::Segment& one) {
          result[mode].push_back(tile[mode].at(one.first.*local));
        });
      }
    }
    return result;
  }

 private:
  const detail::Leg& leg_;
  std::deque<detail::Schedule> all_;
};

}  // namespace redist::testing

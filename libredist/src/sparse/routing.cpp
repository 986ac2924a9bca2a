#include "sparse/routing.hpp"

#include <algorithm>
#include <numeric>

#include "sparse/sorting.hpp"

namespace redist::detail {
namespace {

/// Numbers the different tiles of a partition.
class TileNumbers {
 public:
  explicit TileNumbers(const Partition& partition) : partition_(partition) {
    for (int mode = 0; mode < partition.order(); ++mode) {
      if (partition.map(mode).ranks() == 1) continue;
      dealt_.push_back(mode);
      count_ *= partition.map(mode).ranks();
    }
  }

  int count() const { return count_; }
  int of_index(const Index* index) const {
    return number([&](int mode) { return partition_.map(mode).owner(index[mode]); });
  }
  int of_process(const Coordinates& process) const {
    return number([&](int mode) { return partition_.rank(mode, process); });
  }

 private:
  template <class RankIn>
  int number(const RankIn& rank_in) const {
    int result = 0;
    for (const int mode : dealt_) result = result * partition_.map(mode).ranks() + rank_in(mode);
    return result;
  }

  const Partition& partition_;
  std::vector<int> dealt_;
  int count_ = 1;
};

int seat_of(const std::vector<int>& seats, int rank) { return seats.empty() ? rank : seats[rank]; }

/// By rank, the tile that this one sends there, or -1. Of the replicas, that sends which has the
/// receiver's coordinates; or for a receiver outside the mesh, each in turn.
std::vector<int> tiles_to_send(const GridState& grid, MeshModes replicated,
                               const std::vector<int>& to_seats, const Partition& to) {
  const Mesh& mesh = grid.mesh();
  const ModeList copies = list_of(replicated);
  const TileNumbers numbers(to);
  const int own_copy = mesh.rank_within(copies, grid.process().value_or(Coordinates{}));
  std::vector<int> tiles(grid.communicator().size(), -1);
  for (int rank = 0; rank < count_of(tiles); ++rank) {
    const std::optional<Coordinates> holder = tile_holder(to, to_seats, rank);
    const int seat = seat_of(grid.seats(), rank);
    const int copy =
        seat < 0 ? rank % mesh.size(copies) : mesh.rank_within(copies, mesh.coordinates(seat));
    if (holder && copy == own_copy) tiles[rank] = numbers.of_process(*holder);
  }
  return tiles;
}

/// Those of the wanted tiles, one tile after another; and where each tile's are.
std::pair<SharedNonzeros, std::vector<Interval>> sorted_by_tile(const SharedNonzeros& all,
                                                                const Partition& to,
                                                                const std::vector<int>& wanted) {
  const TileNumbers numbers(to);
  if (numbers.count() == 1) return {all, {{0, all->count()}}};
  std::vector<Index> counts(numbers.count());
  const Array<int> tiles(all->count());
  for (Index at = 0; at < all->count(); ++at)
    ++counts[tiles[at] = numbers.of_index(all->index(at))];
  std::vector<Index> sent(counts.size());
  for (const int tile : wanted) {
    if (tile >= 0) sent[tile] = counts[tile];
  }
  std::vector<Interval> stretches = laid_end_to_end(sent);
  if (std::count(counts.begin(), counts.end(), all->count()) == 1 && sent == counts)
    return {all, stretches};
  Nonzeros result(all->order(), all->element_size(), stretches.back().end);
  result.resize(stretches.back().end);
  for (Interval& stretch : stretches) stretch.end = stretch.begin;
  for (Index at = 0; at < all->count(); ++at) {
    if (sent[tiles[at]] > 0) result.put(stretches[tiles[at]].end++, all->index(at), all->value(at));
  }
  return {shared(std::move(result)), stretches};
}

/// In the order of the senders' seats, which unlike that of their ranks is the same for all
/// replicas.
std::vector<Interval> places_by_seat(const std::vector<Index>& counts,
                                     const std::vector<int>& seats) {
  std::vector<int> ranks(counts.size());
  std::iota(ranks.begin(), ranks.end(), 0);
  std::stable_sort(ranks.begin(), ranks.end(),
                   [&](int a, int b) { return seat_of(seats, a) < seat_of(seats, b); });
  std::vector<Interval> places(counts.size());
  Index end = 0;
  for (const int rank : ranks) {
    places[rank] = {end, end + counts[rank]};
    end += counts[rank];
  }
  return places;
}

SharedNonzeros exchanged(const GridState& grid, ScatteredTerms terms, const GridState& to_grid,
                         const Partition& to, const Claim& claim) {
  const Communicator& everyone = grid.communicator();
  std::vector<Interval> sent(everyone.size());
  everyone.fail_together([&] {
    const std::vector<int> tiles = tiles_to_send(
        grid, terms.replicated, &grid == &to_grid ? grid.seats() : target_seats(grid, to_grid), to);
    std::vector<Interval> stretches;
    std::tie(terms.own, stretches) = sorted_by_tile(terms.own, to, tiles);
    for (int rank = 0; rank < everyone.size(); ++rank) {
      if (tiles[rank] >= 0) sent[rank] = stretches[tiles[rank]];
    }
  });
  std::vector<Index> counts;
  counts.reserve(sent.size());
  for (const Interval& stretch : sent) counts.push_back(stretch.size());
  counts = everyone.tell_each(counts);
  claim(bytes_to_sort(*terms.own, std::accumulate(counts.begin(), counts.end(), Index{0})));
  return exchange(everyone, *terms.own, sent, places_by_seat(counts, grid.seats()));
}

}  // namespace

SharedNonzeros exchange(const Communicator& everyone, const Nonzeros& own,
                        const std::vector<Interval>& sent, const std::vector<Interval>& places) {
  Index count = 0;
  for (const Interval& place : places) count += place.size();
  Nonzeros received(own.order(), own.element_size());
  everyone.fail_together([&] { received = Nonzeros(own.order(), own.element_size(), count); });
  received.resize(count);
  everyone.exchange(own.order() * Index{sizeof(Index)}, own.index(0), sent, received.index(0),
                    places);
  everyone.exchange(own.element_size(), own.value(0), sent, received.value(0), places);
  return shared(std::move(received));
}

ScatteredTerms ScatteredTerms::rearranged(const std::vector<int>& origins) const {
  ScatteredTerms result{detail::rearranged(own, origins), replicated};
  result.are_tidy = are_tidy && result.own == own;
  std::vector<int> distinct = origins;
  std::sort(distinct.begin(), distinct.end());
  if (partition && std::adjacent_find(distinct.begin(), distinct.end()) == distinct.end())
    result.partition = partition->rearranged(origins);
  return result;
}

bool hold_alike(const Partition& a, const Partition& b) {
  const auto proper = [&](ModeList modes) {
    std::erase_if(modes, [&](int mode) { return a.mesh().size(mode) == 1; });
    return modes;
  };
  const Distribution& of_a = a.distribution();
  const Distribution& of_b = b.distribution();
  bool alike = proper(of_a.pinned) == proper(of_b.pinned) && of_a.root == of_b.root;
  for (int mode = 0; mode < a.order(); ++mode)
    alike &= (a.map(mode).ranks() == 1 || a.map(mode) == b.map(mode)) &&
             proper(of_a.modes[mode].over) == proper(of_b.modes[mode].over);
  return alike;
}

SharedNonzeros gather_tile(const GridState& grid, ScatteredTerms terms, const GridState& to_grid,
                           const Partition& to, const Algebra* algebra, const Claim& claim) {
  const bool stays = &grid == &to_grid && terms.partition && hold_alike(*terms.partition, to) &&
                     terms.replicated == to.distribution().replicated(to.mesh());
  if (stays && terms.are_tidy) return terms.own;
  claim(stays ? bytes_to_sort(*terms.own, terms.own->count())
              : terms.own->bytes() + terms.own->count() * Index{sizeof(int)});
  SharedNonzeros tile =
      stays ? std::move(terms.own) : exchanged(grid, std::move(terms), to_grid, to, claim);
  grid.communicator().fail_together([&] {
    tile = sorted(tile);
    if (algebra != nullptr) tile = tidied(tile, *algebra);
  });
  return tile;
}

}  // namespace redist::detail

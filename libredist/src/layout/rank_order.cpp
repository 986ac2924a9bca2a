#include "layout/rank_order.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "redist/error.hpp"

namespace redist::detail {

std::vector<int> ranks_of(const Mesh& mesh, const RankOrder& order) {
  if (order.listed) {
    if (count_of(*order.listed) == mesh.processes()) return *order.listed;
    throw InputError(fmt::format("mesh {} has {} processes, but {} ranks are listed",
                                 to_string(mesh), mesh.processes(), order.listed->size()));
  }
  ModeList fastest_first = list_of(mesh.proper_modes());
  if (order.row_major) std::reverse(fastest_first.begin(), fastest_first.end());
  std::vector<int> ranks(mesh.processes());
  for (int place = 0; place < mesh.processes(); ++place)
    ranks[place] = mesh.rank_within(fastest_first, mesh.coordinates(place));
  return ranks;
}

std::vector<int> seats_of(const Mesh& mesh, const RankOrder& order, int ranks) {
  if (order == RankOrder{} && ranks == mesh.processes()) return {};
  const std::vector<int> chosen = ranks_of(mesh, order);
  std::vector<int> seats(ranks, -1);
  for (int place = 0; place < count_of(chosen); ++place) {
    const int rank = chosen[place];
    if (rank < 0 || rank >= ranks)
      throw InputError(fmt::format("rank {} is listed, but there are {} ranks", rank, ranks));
    if (seats[rank] >= 0) throw InputError(fmt::format("rank {} is listed twice", rank));
    seats[rank] = place;
  }
  if (count_of(chosen) == ranks && std::is_sorted(chosen.begin(), chosen.end())) seats.clear();
  return seats;
}

}  // namespace redist::detail

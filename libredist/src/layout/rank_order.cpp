#include "layout/rank_order.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "redist/error.hpp"

namespace redist::detail {

namespace {

std::vector<int> ranks_by_node(const Mesh& mesh, const std::vector<int>& node_mesh,
                               std::vector<int> ranks, const Nodes& nodes) {
  const NodeBoxes boxes(mesh, node_mesh);
  std::sort(ranks.begin(), ranks.end(),
            [&](int a, int b) { return std::pair(nodes.of(a), a) < std::pair(nodes.of(b), b); });
  std::vector<int> placed(ranks.size());
  for (int turn = 0; turn < count_of(ranks); ++turn) placed[boxes.place(turn)] = ranks[turn];
  return placed;
}

}  // namespace

std::vector<int> ranks_of(const Mesh& mesh, const RankOrder& order, const Nodes& nodes) {
  if (order.node_mesh)
    return ranks_by_node(mesh, *order.node_mesh, ranks_of(mesh, {.listed = order.listed}), nodes);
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

std::vector<int> seats_of(const Mesh& mesh, const RankOrder& order, int ranks, const Nodes& nodes) {
  if (order == RankOrder{} && ranks == mesh.processes()) return {};
  const std::vector<int> chosen = ranks_of(mesh, order, nodes);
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

std::vector<int> seated_ranks(const std::vector<int>& seats, const Mesh& mesh) {
  std::vector<int> ranks(mesh.processes());
  std::iota(ranks.begin(), ranks.end(), 0);
  for (int rank = 0; rank < count_of(seats); ++rank) {
    if (seats[rank] >= 0) ranks[seats[rank]] = rank;
  }
  return ranks;
}

NodeBoxes::NodeBoxes(const Mesh& mesh, const std::vector<int>& node_mesh) {
  std::vector<int> counts;
  for (int mode = 0; mode < mesh.order() && mesh.order() == count_of(node_mesh); ++mode) {
    if (node_mesh[mode] >= 1 && mesh.size(mode) % node_mesh[mode] == 0)
      counts.push_back(mesh.size(mode) / node_mesh[mode]);
  }
  if (counts.size() != node_mesh.size() || count_of(counts) != mesh.order()) {
    throw InputError(fmt::format("the node mesh {} does not divide mesh {} mode by mode",
                                 fmt::join(node_mesh, "x"), to_string(mesh)));
  }
  box_ = Mesh(node_mesh);
  boxes_ = Mesh(counts);
}

int NodeBoxes::place(int turn) const {
  const Coordinates inner = box_.coordinates(turn % box_.processes());
  const Coordinates outer = boxes_.coordinates(turn / box_.processes());
  int place = 0;
  for (int mode = box_.order() - 1; mode >= 0; --mode)
    place = (place * boxes_.size(mode) + outer[mode]) * box_.size(mode) + inner[mode];
  return place;
}

}  // namespace redist::detail

#include "plan/crossing.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "plan/pieces.hpp"

namespace redist::detail {
namespace {

/// A source tile that some ranks of one group and node hold.
struct Holding {
  Coordinates process;
  int holders = 0;
  /// What the node's receivers take from it.
  double served = 0;
};

}  // namespace

NodeSample sample_nodes(int nodes, Index work, const std::function<std::vector<Seats>(int)>& on) {
  NodeSample sample{.nodes = {on(0)}, .nodes_in_all = nodes};
  const Index ranks = count_of(sample.nodes[0]);
  // One node may be a special case, such as one on the diagonal of a transpose.
  const Index wanted =
      std::min<Index>(nodes, std::max(work / (ranks * ranks), std::min<Index>(work / ranks, 8)));
  sample.receiver_step =
      static_cast<int>(std::min(ceil_div(wanted * ranks * ranks, work) | 1, ranks));
  // A stride near the golden section is in step with no mesh mode.
  Index stride = std::llround(0.618 * nodes);
  while (std::gcd(stride, Index{nodes}) != 1) ++stride;
  for (Index next = 1; next < wanted; ++next)
    sample.nodes.push_back(on(static_cast<int>(next * stride % nodes)));
  return sample;
}

NodeSample sample_nodes(const Problem& problem, Index work) {
  const Seating& seating = problem.seating();
  return sample_nodes(seating.nodes.count(), work, [&](int node) {
    std::vector<Seats> seats;
    for (const int rank : seating.nodes.ranks_on(node)) {
      seats.push_back({seat_of(seating.source, problem.source().mesh(), rank),
                       seat_of(seating.target, problem.target().mesh(), rank)});
    }
    return seats;
  });
}

Occupancy occupancy_of(const NodeSample& sample, const Mesh& mesh, MeshModes over) {
  const ModeList others = list_of(mesh.proper_modes() & ~over);
  Occupancy sum;
  double occupied = 0;
  std::vector<int> groups;
  for (const std::vector<Seats>& node : sample.nodes) {
    groups.clear();
    for (const Seats& seats : node) {
      if (seats.source >= 0)
        groups.push_back(mesh.rank_within(others, mesh.coordinates(seats.source)));
    }
    occupied += groups.empty() ? 0 : 1;
    std::sort(groups.begin(), groups.end());
    for (auto first = groups.begin(); first != groups.end();) {
      const auto last = std::upper_bound(first, groups.end(), *first);
      const auto members = static_cast<double>(last - first);
      sum = {sum.ranks + members, sum.groups + 1, sum.pairs + members * members};
      first = last;
    }
  }
  if (occupied == 0) return {1, 1, 1};
  return {sum.ranks / occupied, sum.groups / occupied, sum.pairs / occupied};
}

Crossing collective_crossing(Collective collective, int group, double tile,
                             const Occupancy& occupancy) {
  // Summed over the node's groups, with l of p members there: (p - l) / p, and l times that.
  const double once = occupancy.groups - occupancy.ranks / group;
  const double each = occupancy.ranks - occupancy.pairs / group;
  if (group == 1 || once < 1e-9) return {};
  switch (collective) {
    case Collective::allgather:
      return {tile * once, tile * once};
    case Collective::permutation:
      return {tile * occupancy.ranks, tile * occupancy.ranks};
    case Collective::send:
      return {tile * occupancy.ranks / group, tile * occupancy.groups};
    case Collective::broadcast:
      return {tile * once, tile * occupancy.groups};
    case Collective::gather_to_one:
      return {tile * each / group, tile * once};
    case Collective::scatter:
      return {tile * each, tile * once * group};
    case Collective::reduce_scatter:
      return {tile * each * group, tile * each * group};
    case Collective::allreduce:
      return {tile * (each + once), tile * (each + once)};
    case Collective::reduce_to_one:
      return {tile * (each + each / group), tile * (each + once)};
    default:
      return {tile * each, tile * each};
  }
}

Crossing exchange_crossing(const Problem& problem, const Partition& source, const Partition& target,
                           TensorModes summing, const std::optional<ModeList>& over,
                           const NodeSample& sample) {
  const Mesh& mesh = source.mesh();
  const MeshModes within = over ? set_of(*over) : ~MeshModes{0};
  const ModeList others = list_of(mesh.proper_modes() & ~within);
  const ModeList dealing = list_of(source.distribution().distributed());
  const auto replicas = [&](const Partition& side) {
    return side.mesh().size_of_set(side.distribution().replicated(side.mesh()) & within);
  };
  const PieceSizes sizes(problem, source, target, summing);

  Crossing crossing;
  int turn = 0;
  for (const std::vector<Seats>& node : sample.nodes) {
    // By group and tile.
    std::map<int, std::map<int, Holding>> holdings;
    for (const Seats& seats : node) {
      if (const auto process = holder_at(source, seats.source)) {
        Holding& holding =
            holdings[mesh.rank_within(others, *process)][mesh.rank_within(dealing, *process)];
        holding = {*process, holding.holders + 1};
      }
    }
    double received = 0;
    for (const Seats& seats : node) {
      const auto process = holder_at(target, seats.target);
      if (!process || turn++ % sample.receiver_step != 0) continue;
      double near = 0;
      for (auto& [tile, holding] : holdings[mesh.rank_within(others, *process)]) {
        const double piece = sizes.piece(holding.process, *process);
        holding.served += piece * sample.receiver_step;
        near += piece;
      }
      received += excess(sizes.needed(*process), near) * sample.receiver_step;
    }
    // The nodes that hold a tile share the sending of it.
    double sent = 0;
    for (const auto& [group, tiles] : holdings) {
      for (const auto& [tile, holding] : tiles) {
        sent += excess(
            sizes.offered(holding.process) * replicas(target) * holding.holders / replicas(source),
            holding.served);
      }
    }
    crossing = {crossing.total + received, std::max({crossing.busiest, received, sent})};
  }
  crossing.total *= static_cast<double>(sample.nodes_in_all) / count_of(sample.nodes);
  return crossing;
}

}  // namespace redist::detail

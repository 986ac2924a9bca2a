#include "plan/placement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <limits>
#include <numeric>

#include "layout/rank_order.hpp"
#include "plan/crossing.hpp"
#include "plan/planner.hpp"
#include "rules/rule_file.hpp"

namespace redist::detail {
namespace {

/// Pairs of ranks looked at: for all boxes together, and for each of those that come out best.
constexpr Index kScreeningWork = Index{1} << 22;
constexpr Index kCountingWork = Index{1} << 20;
constexpr std::size_t kFinalists = 4;
constexpr int kLargestNode = 4096;

/// A step, with what its volume between nodes depends on besides the seating.
struct Transfer {
  const Problem* problem;
  Step step;
  Partition source;
  Partition target;
};

/// A move, and the steps of each plan that might serve it.
struct Ways {
  double weight;
  std::vector<std::vector<Transfer>> plans;
};

std::vector<Transfer> transfers_of(const Plan& plan, const Problem& problem) {
  const Mesh mesh = plan.steps_mesh.value_or(problem.mesh());
  const Shape shape = problem.source().shape();
  const bool direct = plan.method == Method::direct;
  std::vector<Transfer> transfers;
  for (const Step& step : plan.steps) {
    if (step.collective == Collective::local) continue;
    transfers.push_back({&problem, step,
                         direct ? problem.source() : partition_at(step.from, mesh, shape),
                         direct ? problem.target() : partition_at(step.to, mesh, shape)});
  }
  return transfers;
}

/// Where no two members of a group share a node, `fastest` may see no gain in an allgather. It will
/// once they do.
Ways ways_of(const WeightedPlan& move) {
  const auto& [problem, plan, weight] = move;
  Ways ways{weight, {transfers_of(*plan, *problem)}};
  if (problem->options().method == Method::fastest && plan->method == Method::direct)
    ways.plans.push_back(
        transfers_of(Planner(*problem, shipped_rules()).plan(Method::balanced), *problem));
  return ways;
}

double volume_between_nodes(const Transfer& transfer, const NodeSample& sample) {
  const auto& [problem, step, source, target] = transfer;
  const Mesh& mesh = source.mesh();
  if (step.collective == Collective::exchange || step.collective == Collective::permutation) {
    return exchange_crossing(*problem, source, target, step.to.summed,
                             problem->shares_mesh() ? std::optional(step.over) : std::nullopt,
                             sample)
        .total;
  }
  const MeshModes over = set_of(step.over);
  const double crossing =
      collective_crossing(step.collective, step.group, step.tile, occupancy_of(sample, mesh, over))
          .total;
  // Groups off the pinned slice have nothing to move.
  return crossing * sample.nodes_in_all /
         mesh.size_of_set(set_of(step.to.distribution.pinned) & ~over);
}

double volume_between_nodes(const std::vector<Ways>& moves, const NodeSample& sample) {
  double sum = 0;
  for (const Ways& move : moves) {
    double least = std::numeric_limits<double>::infinity();
    for (const std::vector<Transfer>& plan : move.plans) {
      double volume = 0;
      for (const Transfer& transfer : plan) volume += volume_between_nodes(transfer, sample);
      least = std::min(least, volume);
    }
    sum += move.weight * least;
  }
  return sum;
}

/// Boxes of `ranks` places that divide the mesh, up to `most`. The first fills the first modes.
void list_boxes(const Mesh& mesh, int ranks, std::size_t most, std::vector<int>& box,
                std::vector<std::vector<int>>& boxes) {
  const int mode = count_of(box);
  if (mesh.size_of_set(~(mesh_mode(mode) - 1)) % ranks != 0 || boxes.size() == most) return;
  if (mode == mesh.order()) return boxes.push_back(box);
  for (int size = std::min(ranks, mesh.size(mode)); size >= 1; --size) {
    if (ranks % size != 0 || mesh.size(mode) % size != 0) continue;
    box.push_back(size);
    list_boxes(mesh, ranks / size, most, box, boxes);
    box.pop_back();
  }
}

/// Where each node's ranks start, and the last ends, when the mesh's ranks are sorted by node.
std::vector<int> node_starts(const Problem& problem) {
  const Seating& seating = problem.seating();
  std::vector<int> starts{0};
  for (int node = 0; node < seating.nodes.count(); ++node) {
    int seated = 0;
    for (const int rank : seating.nodes.ranks_on(node))
      seated += seat_of(seating.source, problem.mesh(), rank) >= 0 ? 1 : 0;
    if (seated > 0) starts.push_back(starts.back() + seated);
  }
  return starts;
}

NodeSample sample_boxes(const Mesh& mesh, const std::vector<int>& box,
                        const std::vector<int>& starts, Index work) {
  const NodeBoxes boxes(mesh, box);
  return sample_nodes(count_of(starts) - 1, work, [&](int node) {
    std::vector<Seats> seats;
    for (int turn = starts[node]; turn < starts[node + 1]; ++turn)
      seats.push_back({boxes.place(turn), boxes.place(turn)});
    return seats;
  });
}

}  // namespace

NodeMeshChoice best_node_mesh(std::span<const WeightedPlan> plans) {
  const Problem& problem = *plans.front().problem;
  if (problem.seating().nodes.count() == 1) return {.note = "all ranks share one node"};
  std::vector<Ways> moves;
  std::transform(plans.begin(), plans.end(), std::back_inserter(moves), ways_of);
  const NodeSample present = sample_nodes(problem, kCountingWork);
  NodeMeshChoice best;
  best.volume_before = best.volume_after = volume_between_nodes(moves, present);
  best.counted = count_of(present.nodes) == present.nodes_in_all && present.receiver_step == 1;

  const std::vector<int> starts = node_starts(problem);
  const int ranks = std::accumulate(starts.begin(), starts.end(), 0, std::gcd<int, int>);
  if (!problem.shares_mesh() || ranks > kLargestNode) {
    best.note = ranks > kLargestNode
                    ? fmt::format("nodes of more than {} ranks are not placed", kLargestNode)
                    : "only a source and target on one mesh, in one rank order, are placed";
    return best;
  }
  if (ranks * (count_of(starts) - 1) != starts.back()) {
    best.note = fmt::format("the nodes differ in size, so each takes boxes of {}", ranks);
  }

  std::vector<std::vector<int>> boxes;
  std::vector<int> box;
  list_boxes(problem.mesh(), ranks, std::min<Index>(kScreeningWork / 8 / ranks, 8192), box, boxes);
  const auto volume_with = [&](std::size_t index, Index work) {
    return volume_between_nodes(moves, sample_boxes(problem.mesh(), boxes[index], starts, work));
  };
  std::vector<std::pair<double, std::size_t>> ranking;
  const Index work = std::min(kScreeningWork / count_of(boxes), kCountingWork);
  for (std::size_t index = 0; index < boxes.size(); ++index)
    ranking.emplace_back(boxes.size() > kFinalists ? volume_with(index, work) : 0, index);
  std::sort(ranking.begin(), ranking.end());
  ranking.resize(std::min(ranking.size(), kFinalists));
  for (const auto& finalist : ranking) {
    const double volume = volume_with(finalist.second, kCountingWork);
    // An estimate must win clearly, since moving the data has its own price.
    if (volume >= best.volume_after * (best.counted ? 1 - 1e-9 : 0.98)) continue;
    best.node_mesh = boxes[finalist.second];
    best.volume_after = volume;
  }
  return best;
}

}  // namespace redist::detail

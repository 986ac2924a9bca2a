#include "exec/leg.hpp"

#include <fmt/format.h>

#include <numeric>

#include "layout/rank_order.hpp"
#include "redist/error.hpp"
#include "rules/arrangement.hpp"

namespace redist::detail {
namespace {

/// The mesh modes that `distribution` uses in this way.
MeshModes used_as(Use use, const Distribution& distribution, const Mesh& mesh) {
  if (use == Use::replicated) return distribution.replicated(mesh);
  return use == Use::pinned ? set_of(distribution.pinned) : distribution.distributed();
}

/// A rule need not be proved. This much keeps a wrong one from mismatching the MPI calls; the
/// schedule then finds any element that would not arrive.
void check_roles(const Step& step, const Mesh& mesh) {
  if (step.collective == Collective::exchange || step.group == 1) return;
  MeshModes sources = used_as(source_use(step.collective), step.from.distribution, mesh);
  if (is_reduction(step.collective)) {
    sources = 0;
    for (int mode = 0; mode < step.from.distribution.order(); ++mode) {
      if (contains(step.to.summed, mode))
        sources |= set_of(step.from.distribution.modes[mode].over);
    }
  }
  const MeshModes targets = used_as(target_use(step.collective), step.to.distribution, mesh);
  if ((set_of(step.over) & ~(sources & targets)) != 0) {
    throw InputError(fmt::format(
        "rule '{}' is wrong: {} -> {} is no {} over {}\nredist-verify shows a counterexample.",
        step.rule, to_string(step.from), to_string(step.to), name_of(step.collective),
        to_string(step.over)));
  }
}

/// Pieces are intersections of source and target tiles. If the local steps since `start` only
/// narrowed mesh modes that `step` does not cross, they come out the same from the wider tiles.
bool can_absorb(const Waypoint& start, const Step& step, const Mesh& mesh) {
  const MeshModes narrowed =
      start.distribution.replicated(mesh) & ~step.from.distribution.replicated(mesh);
  return (narrowed & set_of(step.over)) == 0 || step.group == 1;
}

std::vector<Leg> legs_on_mesh(const Plan& plan, const Problem& problem) {
  const auto over = [&](const ModeList& modes) {
    return problem.shares_mesh() ? std::optional(modes) : std::nullopt;
  };
  Leg leg{problem.source(),  problem.target(), problem.summed(),  "copy",
          Collective::local, over({}),         problem.seating(), problem.ranks()};
  if (plan.steps.empty()) return {leg};

  std::vector<Leg> legs;
  Waypoint start = plan.steps.front().from;
  for (auto step = plan.steps.begin(); step != plan.steps.end(); ++step) {
    check_roles(*step, problem.mesh());
    const bool last = step + 1 == plan.steps.end();
    if (!last && step->group == 1 && step->proved && can_absorb(start, step[1], problem.mesh()))
      continue;
    leg.target =
        last ? problem.target() : partition_at(step->to, problem.mesh(), problem.source().shape());
    leg.summing = step->to.summed & ~start.summed;
    leg.rule = step->rule;
    leg.collective = step->collective;
    leg.over = over(step->over);
    leg.sharing = step->sharing;
    legs.push_back(leg);
    leg.source = leg.target;
    start = step->to;
  }
  return legs;
}

}  // namespace

std::vector<Leg> legs_of(const Plan& plan, const Problem& problem) {
  return legs_on_mesh(plan, plan.steps_mesh ? problem.on_factors(*plan.steps_mesh) : problem);
}

Group::Group(const Leg& leg, int rank) : leg_(leg), rank_(rank) {
  if (!leg.over) {
    size_ = leg.ranks;
    me_ = rank;
    return;
  }
  const int seat = leg.seating.source.empty() ? rank : leg.seating.source[rank];
  if (seat < 0) return;
  const Mesh& mesh = leg.source.mesh();
  process_ = mesh.coordinates(seat);
  size_ = mesh.size(*leg.over);
  me_ = mesh.rank_within(*leg.over, *process_);
}

std::optional<Coordinates> Group::holder(const Partition& side, const std::vector<int>& seats,
                                         int member) const {
  if (!leg_.over) return tile_holder(side, seats, member);
  if (!process_) return std::nullopt;
  const Coordinates process = side.mesh().with_rank(*leg_.over, member, *process_);
  return side.holds_tile(process) ? std::optional(process) : std::nullopt;
}

std::optional<Coordinates> Group::source_holder(int member) const {
  return holder(leg_.source, leg_.seating.source, member);
}

std::optional<Coordinates> Group::target_holder(int member) const {
  return holder(leg_.target, leg_.seating.target, member);
}

std::vector<int> Group::ranks() const {
  if (size_ == 1) return {rank_};
  std::vector<int> ranks(size_);
  std::iota(ranks.begin(), ranks.end(), 0);
  if (!leg_.over || !process_) return ranks;
  const Mesh& mesh = leg_.source.mesh();
  const std::vector<int> seated = seated_ranks(leg_.seating.source, mesh);
  for (int& rank : ranks) rank = seated[mesh.rank_of(mesh.with_rank(*leg_.over, rank, *process_))];
  return ranks;
}

std::vector<int> Group::nodes() const {
  if (leg_.seating.nodes.count() == 1) return {};
  std::vector<int> nodes = ranks();
  for (int& entry : nodes) entry = leg_.seating.nodes.of(entry);
  return nodes;
}

int Group::root() const {
  if (!leg_.over || !process_) return 0;
  const Partition& side = source_use(leg_.collective) == Use::pinned ? leg_.source : leg_.target;
  const Distribution& pins = side.distribution();
  return side.mesh().rank_within(*leg_.over, side.mesh().with_rank(pins.pinned, pins.root));
}

}  // namespace redist::detail

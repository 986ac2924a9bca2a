#include "plan/rule_graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>
#include <type_traits>

namespace redist::detail {
namespace {

/// In the matcher's units, by the time that choosing its frames takes.
constexpr Index kWorkAKnownMatch = 2;

/// The first mesh mode of a tensor mode's list, or -1.
int head_of(const Arrangement& arrangement, int mode) {
  for (int mesh = 0; mesh < kMaxMeshOrder; ++mesh) {
    if (arrangement.place[mesh] == mode && arrangement.position[mesh] == 0) return mesh;
  }
  return -1;
}

bool stays(const Arrangement& a, const Arrangement& b, int mesh) {
  return a.place[mesh] == b.place[mesh] && a.position[mesh] == b.position[mesh];
}

Coordinates root_of(const Partition& side) {
  return side.mesh().with_rank(side.distribution().pinned, side.distribution().root);
}

}  // namespace

std::size_t StateHash::operator()(const State& state) const {
  static_assert(std::has_unique_object_representations_v<State>);
  return std::hash<std::string_view>{}({reinterpret_cast<const char*>(&state), sizeof state});
}

std::optional<std::string> obstacle_to_rules(const Problem& problem) {
  if (!problem.shares_mesh()) return "source and target lie on different meshes or ranks";
  const Partition& source = problem.source();
  const Partition& target = problem.target();
  if (source.is_window() || target.is_window()) return "rules move whole tensors, not parts";
  const Arrangement from = arrangement_of(source.distribution(), problem.mesh());
  const Arrangement to = arrangement_of(target.distribution(), problem.mesh());
  for (int mode = 0; mode < problem.order(); ++mode) {
    if (!source.map(mode).has_lengths() && !target.map(mode).has_lengths()) continue;
    if (source.map(mode) != target.map(mode) || from.list(mode) != to.list(mode)) {
      return fmt::format("no rule changes a mode with explicit lengths, as tensor mode {} has",
                         mode);
    }
  }
  return std::nullopt;
}

RuleGraph::RuleGraph(const Problem& problem, const std::vector<Rule>& rules)
    : problem_(problem),
      frames_(problem),
      known_matches_(problem.order()),
      start_{arrangement_of(problem.source().distribution(), problem.mesh())},
      goal_(arrangement_of(problem.target().distribution(), problem.mesh())) {
  const Mesh& mesh = problem.mesh();
  std::vector<const Rule*> used;
  for (const Rule& rule : rules) {
    if (rule.changes_block() && !frames_.has_blocks()) continue;
    used.push_back(&rule);
    matchers_.emplace_back(rule, mesh, problem.order(), problem.summed());
  }
  goal_.summed = problem.summed();
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (start_.arrangement.pins(mode) && goal_.pins(mode) &&
        root_of(problem.source())[mode] != root_of(problem.target())[mode]) {
      moved_roots_ |= mesh_mode(mode);
      goal_.put(mode, Arrangement::kRepinned);
    }
  }
  const double processes = mesh.processes();
  double least_tile = problem.nominal() ? processes : 1;
  for (int mode = 0; mode < problem.order(); ++mode) {
    const int head = head_of(start_.arrangement, mode);
    if (head >= 0) start_.frames[head] = frames_.of_source(mode);
    if (problem.source().map(mode).has_lengths()) {
      frozen_ |= set_of(start_.arrangement.list(mode));
      frozen_modes_ |= tensor_mode(mode);
    }
    const Index extent = problem.source().map(mode).extent();
    if (!problem.nominal() && (extent == 0 || !contains(problem.summed(), mode)))
      least_tile *= static_cast<double>(extent);
  }

  if (problem.seating().nodes.count() > 1) nodes_ = sample_nodes(problem, kQuickSampleWork / 16);
  unit_ = problem.nominal() ? problem.largest_tile(problem.source()) / tile(start_) : 1 / processes;
  const double goal_tile =
      problem.nominal() ? 0 : problem.largest_tile(problem.target()) * processes;
  cost_left_ = CostLeft(problem, used, goal_, least_tile, goal_tile);
}

bool RuleGraph::is_goal(const State& state) const {
  if (state.arrangement != goal_) return false;
  for (int mesh = 0; mesh < kMaxMeshOrder; ++mesh) {
    if (goal_.distributes(mesh) && goal_.position[mesh] == 0 &&
        !frames_.is_target(goal_.place[mesh], state.frames[mesh])) {
      return false;
    }
  }
  return true;
}

void RuleGraph::for_each_edge(const State& from, Index& work,
                              const std::function<bool(const Rule&)>& wanted,
                              const Visitor& visit) {
  source_tile_ = tile(from);
  for (Matcher& matcher : matchers_) {
    if (!wanted(matcher.rule())) continue;
    if (frames_.all_elemental()) {
      matcher.for_each(from.arrangement, work, [&](const Match& match) {
        visit_match(from, matcher.rule(), {match.to, match.over, nullptr}, work, visit);
      });
      continue;
    }
    for (const KnownMatches::Known& match : known_matches_.of(matcher, from.arrangement, work)) {
      if (work -= kWorkAKnownMatch; work <= 0) return;
      visit_match(from, matcher.rule(), match, work, visit);
    }
  }
}

void RuleGraph::for_each_edge_reaching(const State& from, const Arrangement& to, Index& work,
                                       const Visitor& visit) {
  source_tile_ = tile(from);
  const Visitor visit_if_there = [&](const Edge& edge) {
    if (edge.to.arrangement == to) visit(edge);
  };
  for (Matcher& matcher : matchers_) {
    matcher.for_each_reaching(from.arrangement, to, work, [&](const Match& match) {
      visit_match(from, matcher.rule(), {match.to, match.over, match.blocks.data()}, work,
                  visit_if_there);
    });
  }
}

void RuleGraph::visit_match(const State& from, const Rule& rule, const KnownMatches::Known& match,
                            Index& work, const Visitor& visit) {
  Edge edge{.to = {match.to}, .rule = &rule, .over = match.over, .cost = {}};
  Arrangement& to = edge.to.arrangement;
  for (int mesh = 0; mesh < problem_.mesh().order(); ++mesh) {
    if (to.place[mesh] == Arrangement::kRepinned && !contains(moved_roots_, mesh)) {
      to.put(mesh, Arrangement::kPinned);
    }
    const bool touches_frozen = contains(frozen_, mesh) ||
                                (to.distributes(mesh) && contains(frozen_modes_, to.place[mesh]));
    if (touches_frozen && !stays(from.arrangement, to, mesh)) return;
  }
  if (to == from.arrangement && !rule.changes_block()) return;
  edge.group = problem_.mesh().size_of_set(match.over);
  choose_frames(from, match, frames_.all_elemental() ? kMaxMeshOrder : 0, edge, work, visit);
}

void RuleGraph::choose_frames(const State& from, const KnownMatches::Known& match, int mesh,
                              Edge& edge, Index& work, const Visitor& visit) {
  const Arrangement& to = edge.to.arrangement;
  while (mesh < kMaxMeshOrder && !(to.distributes(mesh) && to.position[mesh] == 0)) ++mesh;
  if (mesh == kMaxMeshOrder) {
    edge.tile = tile(edge.to);
    edge.cost = step_cost(edge.rule->collective, edge.over, edge.tile);
    if (edge.group > 1) edge.cost.copied = std::max(edge.tile, source_tile_);
    return visit(edge);
  }
  const int mode = to.place[mesh];
  const auto ranks_in = [&](const Arrangement& arrangement) {
    Index ranks = 1;
    for (int other = 0; other < problem_.mesh().order(); ++other) {
      if (arrangement.place[other] == mode) ranks *= problem_.mesh().size(other);
    }
    return ranks;
  };
  const auto take = [&](Frames::Id frame) {
    edge.to.frames[mesh] = frame;
    choose_frames(from, match, mesh + 1, edge, work, visit);
  };
  const int head = head_of(from.arrangement, mode);
  if (contains(frozen_modes_, mode) && match.blocks[mode].before != match.blocks[mode].after)
    return;
  if (head < 0) return frames_.for_each_fresh(mode, ranks_in(to), work, std::ref(take));
  frames_.for_each_changed(mode, from.frames[head], ranks_in(from.arrangement), match.blocks[mode],
                           ranks_in(to), work, std::ref(take));
}

RuleGraph::ModeSizes RuleGraph::mode_sizes(const State& state) const {
  ModeSizes sizes;
  std::fill_n(sizes.ranks.begin(), problem_.order(), 1);
  std::fill_n(sizes.frames.begin(), problem_.order(), 0);
  for (int mesh = 0; mesh < problem_.mesh().order(); ++mesh) {
    if (!state.arrangement.distributes(mesh)) continue;
    const int mode = state.arrangement.place[mesh];
    sizes.ranks[mode] *= problem_.mesh().size(mesh);
    if (state.arrangement.position[mesh] == 0) sizes.frames[mode] = state.frames[mesh];
  }
  return sizes;
}

double RuleGraph::mode_sharers(int mode, const ModeSizes& sizes) const {
  // A summed mode has only as many terms as the source gives it processes.
  const Index most =
      contains(problem_.summed(), mode) ? problem_.source().map(mode).ranks() : kUnbounded;
  return static_cast<double>(std::min(sizes.ranks[mode], most));
}

double RuleGraph::sharers(const State& state) const {
  const ModeSizes sizes = mode_sizes(state);
  double product = 1;
  for (int mode = 0; mode < problem_.order(); ++mode) {
    product *= contains(state.arrangement.summed, mode) ? problem_.source().map(mode).ranks()
                                                        : mode_sharers(mode, sizes);
  }
  return product;
}

double RuleGraph::tile(const State& state) const {
  const ModeSizes sizes = mode_sizes(state);
  double size = problem_.mesh().processes();
  if (problem_.nominal()) size *= size;
  for (int mode = 0; mode < problem_.order(); ++mode) {
    if (contains(state.arrangement.summed, mode)) continue;
    const ModeMap& map = problem_.source().map(mode);
    const Index ranks = sizes.ranks[mode];
    if (problem_.nominal()) {
      size = contains(problem_.summed(), mode)
                 ? size * static_cast<double>(
                              largest_share(map.extent(), frames_[sizes.frames[mode]].block, ranks))
                 : size / static_cast<double>(ranks);
    } else {
      size *= static_cast<double>(
          map.has_lengths()
              ? map.largest_count()
              : largest_share(map.extent(), frames_[sizes.frames[mode]].block, ranks));
    }
  }
  return size;
}

std::vector<Index> RuleGraph::class_of(const State& state) const {
  const ModeSizes sizes = mode_sizes(state);
  std::vector<Index> key(sizes.ranks.begin(), sizes.ranks.begin() + problem_.order());
  key.insert(key.end(), sizes.frames.begin(), sizes.frames.begin() + problem_.order());
  key.push_back(static_cast<Index>(state.arrangement.summed));
  for (int mesh = 0; mesh < problem_.mesh().order(); ++mesh)
    key.push_back(state.arrangement.distributes(mesh) ? 0 : state.arrangement.place[mesh]);
  return key;
}

Cost RuleGraph::step_cost(Collective collective, MeshModes over, double tile) {
  const int group = problem_.mesh().size_of_set(over);
  if (nodes_.nodes.empty()) return collective_cost(collective, group, tile);
  const auto [known, is_new] = occupancies_.try_emplace(over);
  if (is_new) known->second = occupancy_of(nodes_, problem_.mesh(), over);
  return cluster_cost(collective, group, tile,
                      collective_crossing(collective, group, tile, known->second).busiest);
}

Waypoint RuleGraph::waypoint(const State& state) const {
  if (state == start_) return {problem_.source().distribution(), 0};
  if (is_goal(state)) return {problem_.target().distribution(), problem_.summed()};
  const Arrangement& arrangement = state.arrangement;
  Distribution distribution;
  for (int mode = 0; mode < problem_.order(); ++mode) {
    const ModeList over = arrangement.list(mode);
    if (contains(frozen_modes_, mode)) {
      distribution.modes.push_back(problem_.source().distribution().modes[mode]);
      distribution.modes.back().over = over;
    } else {
      distribution.modes.push_back(over.empty() ? ModeDistribution{}
                                                : frames_.spell(mode, state.frames[over[0]], over));
    }
  }
  Coordinates root{};
  for (int mode = 0; mode < problem_.mesh().order(); ++mode) {
    if (!arrangement.pins(mode)) continue;
    distribution.pinned.push_back(mode);
    const bool as_source =
        arrangement.place[mode] == Arrangement::kPinned && start_.arrangement.pins(mode);
    root[mode] = root_of(as_source ? problem_.source() : problem_.target())[mode];
  }
  distribution.root = problem_.mesh().rank_within(distribution.pinned, root);
  return {distribution, arrangement.summed};
}

Plan RuleGraph::plan_along(const Path& path, Method method) const {
  Plan plan{.method = method};
  Waypoint from = waypoint(start_);
  for (const Edge& edge : path) {
    plan.steps.push_back({.rule = edge.rule->name,
                          .proved = edge.rule->shipped,
                          .collective = edge.group == 1 ? Collective::local : edge.rule->collective,
                          .over = list_of(edge.over),
                          .group = edge.group,
                          .from = from,
                          .to = waypoint(edge.to),
                          .cost = edge.cost.scaled(unit_),
                          .tile = edge.tile * unit_});
    from = plan.steps.back().to;
  }
  return plan;
}

}  // namespace redist::detail

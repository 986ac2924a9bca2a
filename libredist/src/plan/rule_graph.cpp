#include "plan/rule_graph.hpp"

#include <algorithm>
#include <bit>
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

Coordinates root_of(const Partition& side) {
  return side.mesh().with_rank(side.distribution().pinned, side.distribution().root);
}

}  // namespace

std::size_t StateHash::operator()(const State& state) const {
  static_assert(std::has_unique_object_representations_v<State>);
  return std::hash<std::string_view>{}({reinterpret_cast<const char*>(&state), sizeof state});
}

Cost cost_of(const Path& path) {
  Cost sum;
  for (const Edge& edge : path) sum = sum + edge.cost;
  return sum;
}

std::optional<std::string> obstacle_to_rules(const Problem& problem) {
  if (!problem.shares_mesh()) return "source and target lie on different meshes or ranks";
  if (problem.source().is_window() || problem.target().is_window())
    return "rules move whole tensors, not parts";
  return std::nullopt;
}

RuleGraph::RuleGraph(const Problem& problem, const std::vector<Rule>& rules)
    : problem_(problem),
      rules_(rules),
      frames_(problem),
      known_matches_(problem.order()),
      start_{arrangement_of(problem.source().distribution(), problem.mesh())},
      goal_(arrangement_of(problem.target().distribution(), problem.mesh())) {
  const Mesh& mesh = problem.mesh();
  std::vector<const Rule*> used;
  for (const Rule& rule : rules) {
    if (!frames_.call_for(rule)) continue;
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
    const Index extent = problem.source().map(mode).extent();
    if (!problem.nominal() && (extent == 0 || !contains(problem.summed(), mode)))
      least_tile *= static_cast<double>(extent);
  }

  if (problem.seating().nodes.count() > 1) nodes_ = sample_nodes(problem, kQuickSampleWork / 16);
  unit_ = problem.nominal() ? problem.largest_tile(problem.source()) / tile(start_) : 1 / processes;
  const double goal_tile =
      problem.nominal() ? 0 : problem.largest_tile(problem.target()) * processes;
  // The bounds count on even pieces. A root that holds most of the lengths gathers next to nothing.
  cost_left_ = CostLeft(problem, used, goal_, frames_.change_lengths() ? 0 : least_tile, goal_tile);
}

TensorModes RuleGraph::off_target(const State& state) const {
  TensorModes modes = 0;
  for (int mesh = 0; mesh < kMaxMeshOrder && !frames_.all_elemental(); ++mesh) {
    const int mode = state.arrangement.place[mesh];
    if (state.arrangement.distributes(mesh) && state.arrangement.position[mesh] == 0 &&
        !frames_.is_target(mode, state.frames[mesh]))
      modes |= tensor_mode(mode);
  }
  return modes;
}

bool RuleGraph::is_goal(const State& state) const {
  return state.arrangement == goal_ && off_target(state) == 0;
}

std::pair<int, int> RuleGraph::strays(const State& state) const {
  const ModeSizes sizes = mode_sizes(state);
  int count = 0;
  for (int mode = 0; mode < problem_.order(); ++mode) {
    const Index ranks = sizes.ranks[mode];
    if (ranks > 1 && !frames_.leads_to_target(mode, sizes.frames[mode], ranks)) ++count;
  }
  return {count, std::popcount(off_target(state))};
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
  const TensorModes active = to == goal_ || to == from.arrangement ? off_target(from) : 0;
  for (Matcher& matcher : matchers_) {
    matcher.for_each_reaching(from.arrangement, to, active, work, [&](const Match& match) {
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
  }
  if (to == from.arrangement && !rule.changes_block() && !rule.changes_alignment()) return;
  if (!frames_.all_elemental() && !suits_lengths(from, match)) return;
  edge.group = problem_.mesh().size_of_set(match.over);
  choose_frames(from, match, frames_.all_elemental() ? kMaxMeshOrder : 0, edge, work, visit);
}

/// A mode has explicit lengths just where its pattern says so, unless the step leaves it alone.
bool RuleGraph::suits_lengths(const State& from, const KnownMatches::Known& match) const {
  for (int mesh = 0; mesh < problem_.mesh().order(); ++mesh) {
    if (!from.arrangement.distributes(mesh) || from.arrangement.position[mesh] != 0) continue;
    const int mode = from.arrangement.place[mesh];
    const bool has_lengths = frames_[from.frames[mesh]].lengths != Side::neither;
    if (has_lengths == (match.blocks[mode].free.lengths == Side::left)) continue;
    const ModeList list = from.arrangement.list(mode);
    if (!has_lengths || !match.blocks[mode].changes_nothing() || list != match.to.list(mode) ||
        (set_of(list) & match.over) != 0)
      return false;
  }
  return true;
}

/// The share of its group's elements that a member has at the end `dealt` of a step: the root of
/// `rooted`, or else the member with least.
double RuleGraph::own_share(const State& dealt, const Edge& edge, const Arrangement* rooted) const {
  double share = 1.0 / edge.group;
  for (const int mesh : list_of(edge.over)) {
    if (!dealt.arrangement.distributes(mesh) || dealt.arrangement.position[mesh] != 0) continue;
    const int mode = dealt.arrangement.place[mesh];
    const ModeMap* map = frames_.lengths(mode, dealt.frames[mesh]);
    if (map == nullptr || map->extent() == 0) continue;
    const Index count = rooted == nullptr ? map->smallest_count()
                                          : map->count(problem_.mesh().rank_within(
                                                dealt.arrangement.list(mode), root_in(*rooted)));
    share *= static_cast<double>(count) * map->ranks() / static_cast<double>(map->extent());
  }
  return std::min(share, 1.0);
}

/// Figure 2.7 takes each member to have an even share already. With explicit lengths it has not.
double RuleGraph::uneven_volume(const State& from, const Edge& edge) const {
  const auto received = [&](const Arrangement* rooted) {
    return edge.tile * (1 - own_share(from, edge, rooted));
  };
  const auto sent = [&](const Arrangement* rooted) {
    return source_tile_ * (1 - own_share(edge.to, edge, rooted));
  };
  switch (edge.rule->collective) {
    case Collective::allgather:
      return received(nullptr);
    case Collective::gather_to_one:
      return received(&edge.to.arrangement);
    case Collective::scatter:
      return sent(&from.arrangement);
    case Collective::all_to_all:
      return std::max(received(nullptr), sent(nullptr));
    default:
      return edge.cost.volume;
  }
}

void RuleGraph::choose_frames(const State& from, const KnownMatches::Known& match, int mesh,
                              Edge& edge, Index& work, const Visitor& visit) {
  const Arrangement& to = edge.to.arrangement;
  while (mesh < kMaxMeshOrder && !(to.distributes(mesh) && to.position[mesh] == 0)) ++mesh;
  if (mesh == kMaxMeshOrder) {
    edge.tile = tile(edge.to);
    edge.cost = step_cost(edge.rule->collective, edge.over, edge.tile);
    if (frames_.change_lengths() &&
        std::any_of(match.blocks, match.blocks + problem_.order(),
                    [](const BlockChange& change) { return change.free.lengths != Side::neither; }))
      edge.cost.volume = uneven_volume(from, edge);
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
  if (head < 0) {
    return frames_.for_each_fresh(mode, match.blocks[mode].free.lengths == Side::right,
                                  ranks_in(to), work, std::ref(take));
  }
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
  const Index extent = problem_.source().map(mode).extent();
  const Index block = frames_[sizes.frames[mode]].block;
  // Too few blocks for the ranks are no matter of rounding.
  Index most = block > 1 ? std::max<Index>(ceil_div(extent, block), 1) : kUnbounded;
  // A summed mode has only as many terms as the source gives it processes.
  if (contains(problem_.summed(), mode)) most = problem_.source().map(mode).ranks();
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
    const Frames::Id frame = sizes.frames[mode];
    const Index ranks = sizes.ranks[mode];
    if (!problem_.nominal() || contains(problem_.summed(), mode)) {
      size *= static_cast<double>(frames_.largest_count(mode, frame, ranks));
    } else if (const ModeMap* map = frames_.lengths(mode, frame); map && map->extent() > 0) {
      size = size * static_cast<double>(map->largest_count()) / static_cast<double>(map->extent());
    } else {
      size /= static_cast<double>(ranks);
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

Coordinates RuleGraph::root_in(const Arrangement& arrangement) const {
  Coordinates root = root_of(problem_.target());
  const Coordinates source = root_of(problem_.source());
  for (int mode = 0; mode < problem_.mesh().order(); ++mode) {
    if (arrangement.place[mode] == Arrangement::kPinned && start_.arrangement.pins(mode))
      root[mode] = source[mode];
  }
  return root;
}

Waypoint RuleGraph::waypoint(const State& state) const {
  if (state == start_) return {problem_.source().distribution(), 0};
  if (is_goal(state)) return {problem_.target().distribution(), problem_.summed()};
  const Arrangement& arrangement = state.arrangement;
  Distribution distribution;
  for (int mode = 0; mode < problem_.order(); ++mode) {
    const ModeList over = arrangement.list(mode);
    distribution.modes.push_back(over.empty() ? ModeDistribution{}
                                              : frames_.spell(mode, state.frames[over[0]], over));
  }
  for (int mode = 0; mode < problem_.mesh().order(); ++mode) {
    if (arrangement.pins(mode)) distribution.pinned.push_back(mode);
  }
  distribution.root = problem_.mesh().rank_within(distribution.pinned, root_in(arrangement));
  return {distribution, arrangement.summed};
}

Plan RuleGraph::plan_along(const Path& path, Method method) const {
  Plan plan{.method = method};
  Waypoint from = waypoint(start_);
  for (const Edge& edge : path) {
    plan.steps.push_back({.rule = edge.rule->name,
                          .rule_number = static_cast<int>(edge.rule - rules_.data()),
                          .user_rule = !edge.rule->shipped,
                          .proved = edge.rule->proved,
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

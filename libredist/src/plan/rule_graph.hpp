// The graph that rule plans are paths in: distributions, joined by the matches of rules.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "plan/cost_left.hpp"
#include "plan/crossing.hpp"
#include "plan/frames.hpp"
#include "plan/known_matches.hpp"
#include "plan/plan.hpp"

namespace redist::detail {

struct State {
  /// A kRepinned mesh mode stands at the target's root, a kPinned one at the source's.
  Arrangement arrangement;
  /// Each tensor mode's frame, kept at the first mesh mode of its list.
  std::array<Frames::Id, kMaxMeshOrder> frames{};

  bool operator==(const State&) const = default;
};

struct StateHash {
  std::size_t operator()(const State& state) const;
};

/// Tiles and volumes are in the graph's own unit, which makes them whole numbers: plans of equal
/// cost then compare equal, and the tie-breaks decide.
struct Edge {
  State to;
  const Rule* rule = nullptr;
  MeshModes over = 0;
  int group = 1;
  double tile = 0;
  Cost cost;
};

using Path = std::vector<Edge>;

Cost cost_of(const Path& path);

/// Why no rule can serve this problem at all, if that is so.
std::optional<std::string> obstacle_to_rules(const Problem& problem);

class RuleGraph {
 public:
  using Visitor = std::function<void(const Edge&)>;

  /// Both must outlive the graph.
  RuleGraph(const Problem& problem, const std::vector<Rule>& rules);

  const Problem& problem() const { return problem_; }
  const State& start() const { return start_; }
  const Arrangement& goal() const { return goal_; }
  bool is_goal(const State& state) const;
  Frames& frames() { return frames_; }
  /// How many distributed modes have a frame that does not lead to the target's, and how many one
  /// that is not the target's.
  std::pair<int, int> strays(const State& state) const;

  /// Stops early when `work` runs out; see Matcher. Leaves out the rules that are not `wanted`.
  void for_each_edge(const State& from, Index& work, const std::function<bool(const Rule&)>& wanted,
                     const Visitor& visit);
  void for_each_edge_reaching(const State& from, const Arrangement& to, Index& work,
                              const Visitor& visit);

  /// Elements, or source tiles for a nominal problem, in one of the graph's units.
  double unit() const { return unit_; }
  double tile(const State& state) const;
  /// Among how many processes the tensor is shared out, were no extent rounded up.
  double sharers(const State& state) const;
  /// The same for states that are one permutation apart.
  std::vector<Index> class_of(const State& state) const;
  /// Of a step that leaves this largest tile, without its copying.
  Cost step_cost(Collective collective, MeshModes over, double tile);
  const CostLeft& cost_left() const { return cost_left_; }

  Plan plan_along(const Path& path, Method method) const;

 private:
  struct ModeSizes {
    std::array<Index, kMaxTensorOrder> ranks;
    std::array<Frames::Id, kMaxTensorOrder> frames;
  };

  ModeSizes mode_sizes(const State& state) const;
  double mode_sharers(int mode, const ModeSizes& sizes) const;
  void visit_match(const State& from, const Rule& rule, const KnownMatches::Known& match,
                   Index& work, const Visitor& visit);
  bool suits_lengths(const State& from, const KnownMatches::Known& match) const;
  double own_share(const State& dealt, const Edge& edge, const Arrangement* rooted) const;
  double uneven_volume(const State& from, const Edge& edge) const;
  void choose_frames(const State& from, const KnownMatches::Known& match, int mesh_mode, Edge& edge,
                     Index& work, const Visitor& visit);
  TensorModes off_target(const State& state) const;
  Coordinates root_in(const Arrangement& arrangement) const;
  Waypoint waypoint(const State& state) const;

  const Problem& problem_;
  const std::vector<Rule>& rules_;
  Frames frames_;
  std::vector<Matcher> matchers_;
  KnownMatches known_matches_;
  State start_;
  Arrangement goal_;
  /// Pinned by both source and target, at different roots.
  MeshModes moved_roots_ = 0;

  double unit_ = 1;
  /// Of the state whose edges are being visited.
  double source_tile_ = 0;
  CostLeft cost_left_;
  /// Empty on one node.
  NodeSample nodes_;
  std::unordered_map<MeshModes, Occupancy> occupancies_;
};

}  // namespace redist::detail

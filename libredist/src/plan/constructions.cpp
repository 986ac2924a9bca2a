#include "plan/constructions.hpp"

#include <algorithm>
#include <bit>
#include <tuple>

#include "plan/regroup.hpp"

namespace redist::detail {
namespace {

constexpr Index kWorkAStep = 5'000'000;
constexpr int kReplicated = Arrangement::kReplicated;

/// With the lists of these tensor modes in reverse.
Arrangement mirrored(Arrangement arrangement, TensorModes modes) {
  for (; modes != 0; modes &= modes - 1) {
    const int mode = std::countr_zero(modes);
    const ModeList list = arrangement.list(mode);
    for (int position = 0; position < count_of(list); ++position)
      arrangement.put(list[position], mode, count_of(list) - 1 - position);
  }
  return arrangement;
}

/// Recipes work on the ends of lists. To work on their fronts, they see them in a mirror.
std::vector<TensorModes> mirrors_for(RuleGraph& graph) {
  const TensorModes blocked = graph.frames().in_one_round();
  return blocked == 0 ? std::vector<TensorModes>{0} : std::vector<TensorModes>{0, blocked};
}

class Recipe {
 public:
  Recipe(const RuleGraph& graph, TensorModes mirror)
      : mesh_(graph.problem().mesh()),
        order_(graph.problem().order()),
        now_(mirrored(graph.start().arrangement, mirror)),
        goal_(mirrored(graph.goal(), mirror)),
        points_{now_} {}

  void follow(Method method) {
    shrink();
    sum();
    if (method == Method::permute_first) permute_what_sizes_allow();
    move_one_by_one();
    grow();
  }

  /// Leaves selecting to the regrouping, unless a scatter or a sum gains from it.
  void prepare_to_regroup() {
    const ModeList modes = wanted();
    discard();
    if (goal_.summed == 0 &&
        std::none_of(modes.begin(), modes.end(), [&](int mesh) { return now_.pins(mesh); })) {
      return;
    }
    shrink();
    sum();
  }

  void follow(const Regrouping& regrouping) {
    for (const Arrangement& point : regrouping) {
      now_ = point;
      step();
    }
    grow();
  }

  /// Starts with the source.
  const std::vector<Arrangement>& points() const { return points_; }
  const Arrangement& goal() const { return goal_; }

 private:
  void step() {
    if (now_ != points_.back()) points_.push_back(now_);
    after_permutation_ = false;
  }

  /// Two permutations in a row are one.
  void permutation_step() {
    if (now_ == points_.back()) return;
    if (after_permutation_) points_.pop_back();
    step();
    after_permutation_ = true;
  }

  void append(int mesh, int mode) {
    now_.put(mesh, kReplicated);
    now_.put(mesh, mode, count_of(now_.list(mode)));
  }

  void set_list(int mode, const ModeList& list) {
    for (int position = 0; position < count_of(list); ++position) {
      now_.put(list[position], mode, position);
    }
  }

  /// The mesh modes that the target distributes, in reading order.
  ModeList wanted() const {
    ModeList modes;
    for (int mode = 0; mode < order_; ++mode) {
      for (const int mesh : goal_.list(mode)) modes.push_back(mesh);
    }
    return modes;
  }

  void discard() {
    for (const int mesh : now_.list(kReplicated)) {
      if (goal_.pins(mesh)) now_.put(mesh, goal_.place[mesh]);
    }
    step();
  }

  void shrink() {
    discard();
    for (const int mesh : wanted()) {
      if (now_.place[mesh] == kReplicated) append(mesh, goal_.place[mesh]);
    }
    step();
    for (const int mesh : wanted()) {
      if (now_.pins(mesh)) append(mesh, goal_.place[mesh]);
    }
    step();
  }

  void sum() {
    MeshModes freed = 0;
    for (int mode = 0; mode < order_; ++mode) {
      if (contains(goal_.summed, mode)) freed |= set_of(now_.list(mode));
    }
    now_.summed = goal_.summed;
    // Reduce-scatter if the target distributes any of them; the others ride along until grow().
    int host = -1;
    for (const int mesh : wanted()) {
      if (contains(freed, mesh)) append(mesh, host = goal_.place[mesh]);
    }
    const ModeList others = list_of(freed & ~set_of(wanted()));
    const bool to_one =
        std::all_of(others.begin(), others.end(), [&](int mesh) { return goal_.pins(mesh); });
    for (const int mesh : others) {
      if (host >= 0) {
        append(mesh, host);
      } else {
        now_.put(mesh, to_one ? goal_.place[mesh] : kReplicated);
      }
    }
    step();
  }

  ModeList movers() const {
    ModeList modes = wanted();
    std::erase_if(modes, [&](int mesh) { return now_.place[mesh] == goal_.place[mesh]; });
    return modes;
  }

  /// The most movers for which each tensor mode gains as many processes as it loses. Section
  /// 4.1.4 unites all such sets, but their union need not have that property.
  MeshModes largest_even_trade(const ModeList& candidates) const {
    MeshModes best = 0;
    const MeshModes all = set_of(candidates);
    std::vector<Index> lost(order_);
    std::vector<Index> gained(order_);
    for (MeshModes subset = all; subset != 0; subset = (subset - 1) & all) {
      if (std::popcount(subset) <= std::popcount(best)) continue;
      std::fill(lost.begin(), lost.end(), 1);
      std::fill(gained.begin(), gained.end(), 1);
      for (const int mesh : candidates) {
        if (!contains(subset, mesh)) continue;
        lost[now_.place[mesh]] *= mesh_.size(mesh);
        gained[goal_.place[mesh]] *= mesh_.size(mesh);
      }
      if (lost == gained) best = subset;
    }
    return best;
  }

  /// Steps 1 to 3 of Figure 4.3, merged.
  void permute_what_sizes_allow() {
    const MeshModes traded = largest_even_trade(movers());
    if (traded == 0) return;
    for (const int mesh : list_of(traded)) now_.put(mesh, goal_.place[mesh]);
    sort_lists();
    permutation_step();
  }

  /// Orders each list as the target does, followed by what has to leave, the first to go last.
  void sort_lists() {
    const ModeList leaving = movers();
    const auto key = [&](int mesh) {
      if (now_.place[mesh] == goal_.place[mesh]) return std::pair{0, int{goal_.position[mesh]}};
      if (!goal_.distributes(mesh))
        return std::pair{goal_.pins(mesh) ? 2 : 1, int{now_.position[mesh]}};
      return std::pair{
          3, static_cast<int>(leaving.end() - std::find(leaving.begin(), leaving.end(), mesh))};
    };
    for (int mode = 0; mode < order_; ++mode) {
      ModeList list = now_.list(mode);
      std::stable_sort(list.begin(), list.end(), [&](int a, int b) { return key(a) < key(b); });
      set_list(mode, list);
    }
  }

  /// Section 4.1.3: a permutation makes a mesh mode a suffix, and an all-to-all moves it.
  void move_one_by_one() {
    for (const int mesh : movers()) {
      ModeList list = now_.list(now_.place[mesh]);
      std::erase(list, mesh);
      list.push_back(mesh);
      set_list(now_.place[mesh], list);
      permutation_step();
      append(mesh, goal_.place[mesh]);
      step();
    }
    sort_lists();
    permutation_step();
  }

  void grow() {
    ModeList moved = list_of(mesh_.proper_modes());
    std::erase_if(
        moved, [&](int mesh) { return !now_.pins(mesh) || now_.place[mesh] == goal_.place[mesh]; });
    // Where there is a broadcast anyway, it reaches the new root too.
    const bool sends =
        std::all_of(moved.begin(), moved.end(), [&](int mesh) { return goal_.pins(mesh); });
    for (const int mesh : moved) now_.put(mesh, sends ? goal_.place[mesh] : kReplicated);
    step();
    discard();
    for (const bool to_one : {true, false}) {
      for (const int mesh : list_of(mesh_.proper_modes())) {
        if (now_.distributes(mesh) && !goal_.distributes(mesh) && goal_.pins(mesh) == to_one) {
          now_.put(mesh, goal_.place[mesh]);
        }
      }
      step();
    }
  }

  const Mesh& mesh_;
  int order_;
  Arrangement now_;
  Arrangement goal_;
  std::vector<Arrangement> points_;
  bool after_permutation_ = false;
};

/// Where the frames are not the target's after the last point, further steps change only them.
std::optional<Path> path_through(RuleGraph& graph, const std::vector<Arrangement>& points,
                                 TensorModes mirror) {
  Path path;
  State state = graph.start();
  for (std::size_t next = 1; next < points.size() || !graph.is_goal(state); ++next) {
    const Arrangement point = next < points.size() ? mirrored(points[next], mirror) : graph.goal();
    const auto rating = [&](const Edge& edge) {
      const auto [astray, unlike] = graph.strays(edge.to);
      return std::tuple(point == graph.goal() ? unlike : 0,
                        mirror != 0 || next >= points.size() ? astray : 0,
                        edge.rule->changes_block(), !edge.rule->shipped, edge.cost.volume,
                        edge.cost.messages, edge.group);
    };
    std::optional<Edge> best;
    Index work = kWorkAStep;
    graph.for_each_edge_reaching(state, point, work, [&](const Edge& edge) {
      if (!best || rating(edge) < rating(*best)) best = edge;
    });
    if (!best ||
        (next >= points.size() && graph.strays(best->to).second >= graph.strays(state).second))
      return std::nullopt;
    path.push_back(*best);
    state = best->to;
  }
  return path;
}

}  // namespace

std::optional<Path> construct(RuleGraph& graph, Method method) {
  std::optional<Path> best;
  for (const TensorModes mirror : mirrors_for(graph)) {
    Recipe recipe(graph, mirror);
    recipe.follow(method);
    std::optional<Path> path = path_through(graph, recipe.points(), mirror);
    if (path && (!best || cost_of(*path).volume < cost_of(*best).volume)) best = std::move(path);
  }
  return best;
}

std::vector<Path> construct_regroupings(RuleGraph& graph) {
  std::vector<Path> paths;
  for (const TensorModes mirror : mirrors_for(graph)) {
    Recipe start(graph, mirror);
    start.prepare_to_regroup();
    for (const Regrouping& regrouping : regroupings(graph, start.points().back(), start.goal())) {
      Recipe recipe = start;
      recipe.follow(regrouping);
      if (auto path = path_through(graph, recipe.points(), mirror))
        paths.push_back(std::move(*path));
    }
  }
  return paths;
}

}  // namespace redist::detail

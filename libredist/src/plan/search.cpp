#include "plan/search.hpp"

#include <algorithm>
#include <queue>
#include <tuple>
#include <unordered_map>

#include "plan/constructions.hpp"

namespace redist::detail {
namespace {

/// In the matcher's units: about a second, and at most a million states.
constexpr Index kWork = 40'000'000;
constexpr Index kWorkAState = 40;
constexpr Index kWorkAShortcut = 100'000;

/// What a path has used so far.
struct Spent {
  Cost cost;
  int steps = 0;
  Index group_sizes = 0;
  /// In an exact tie a user's own rule wins, so that it can be seen at work.
  int shipped_steps = 0;

  Spent after(const Edge& edge) const {
    return {cost + edge.cost, steps + 1, group_sizes + edge.group,
            shipped_steps + (edge.rule->shipped ? 1 : 0)};
  }
};

/// Lower is better.
using Score = std::tuple<double, double, Index, int, Index, int>;

class Search {
 public:
  Search(RuleGraph& graph, TileBound bound)
      : graph_(graph), problem_(graph.problem()), bound_(bound) {
    const double source = problem_.largest_tile(problem_.source());
    const double target = problem_.largest_tile(problem_.target());
    largest_tile_ = std::max(source, target) / graph.unit() * (1 + 1e-12);
    fewest_sharers_ = std::min(graph.sharers(graph.start()), graph.sharers({graph.goal()}));
    if (const auto limit = problem_.options().memory_limit) {
      const Index elements = *limit / problem_.element_size();
      spare_memory_ =
          (static_cast<double>(elements) - source - target) / graph.unit() * (1 + 1e-14);
    }
    nodes_.push_back({Edge{.to = graph.start(), .cost = {}}, {}, -1});
    index_.emplace(graph.start(), 0);
    open_.emplace(Score{}, 0);
  }

  SearchResult run(const std::optional<Cost>& to_beat) {
    if (graph_.is_goal(graph_.start())) return {Path{}, true};
    if (to_beat) {
      const Cost dearer = to_beat->scaled((1 + 1e-9) / graph_.unit());
      ceiling_ = score({dearer, std::numeric_limits<int>::max()});
    }
    for (const Method method : {Method::permute_first, Method::stepwise}) {
      if (const auto path = construct(graph_, method)) seed_with(*path);
    }
    while (!open_.empty() && work_ > 0 && !(ceiling_ && open_.top().first >= *ceiling_)) {
      const int node = open_.top().second;
      open_.pop();
      const State state = nodes_[node].edge.to;
      if (index_.at(state) != node) continue;
      const RuleGraph::Visitor relax = [&](const Edge& edge) { offer(node, edge); };
      graph_.for_each_edge_reaching(state, graph_.goal(), work_, relax);
      if (can_improve(nodes_[node].spent, state)) graph_.for_each_edge(state, work_, relax);
    }
    SearchResult result{.path = {}, .complete = work_ > 0};
    if (best_ < 0) return result;
    result.path.emplace();
    for (int node = best_; node != 0; node = nodes_[node].parent) {
      result.path->insert(result.path->begin(), nodes_[node].edge);
    }
    return result;
  }

 private:
  struct Node {
    Edge edge;
    Spent spent;
    int parent;
  };

  /// Seconds decide; without a shape, volume does, and then latency.
  Score score(const Spent& spent) const {
    const Cost& cost = spent.cost;
    const double time = problem_.nominal() ? 0 : seconds(cost.scaled(graph_.unit()), problem_);
    return {time, cost.volume, cost.messages, spent.steps, spent.group_sizes, spent.shipped_steps};
  }

  /// The best that a path through `state`, which is not the goal, can do.
  Score promise(Spent spent, const State& state, int more_steps) const {
    const double volume = graph_.least_volume_left(state);
    spent.cost = spent.cost + Cost{volume > 0 ? 1 : 0, volume};
    spent.steps += more_steps;
    return score(spent);
  }

  /// Single steps to the goal have been tried, so any other way takes two.
  bool can_improve(const Spent& spent, const State& state) const {
    return !ceiling_ || promise(spent, state, 2) < *ceiling_;
  }

  bool fits(int parent, const Edge& edge, bool at_goal) const {
    if (spare_memory_) {
      return (parent == 0 ? 0 : nodes_[parent].edge.tile) + (at_goal ? 0 : edge.tile) <=
             *spare_memory_;
    }
    return at_goal || edge.tile <= largest_tile_ ||
           (bound_ == TileBound::rounded && graph_.sharers(edge.to) >= fewest_sharers_ &&
            edge.tile <= 2 * largest_tile_);
  }

  void offer(int parent, const Edge& edge) {
    const bool at_goal = graph_.is_goal(edge.to);
    if (!fits(parent, edge, at_goal)) return;
    const Spent spent = nodes_[parent].spent.after(edge);
    const Score bound = at_goal ? score(spent) : promise(spent, edge.to, 1);
    if (ceiling_ && bound >= *ceiling_) return;
    const int node = count_of(nodes_);
    if (at_goal) {
      ceiling_ = bound;
      best_ = node;
    } else {
      const auto [known, is_new] = index_.try_emplace(edge.to, node);
      if (!is_new && score(nodes_[known->second].spent) <= score(spent)) return;
      known->second = node;
      open_.emplace(bound, node);
    }
    nodes_.push_back({edge, spent, parent});
    work_ -= kWorkAState;
  }

  /// Offers a known path and every step that skips ahead in it. This bounds the search from the
  /// start, and is the answer if the work runs out.
  void seed_with(const Path& path) {
    for (std::size_t next = 0; next < path.size(); ++next) {
      const State& state = next == 0 ? graph_.start() : path[next - 1].to;
      const auto reached = index_.find(state);
      if (reached == index_.end()) continue;
      const int node = reached->second;
      offer(node, path[next]);
      for (std::size_t later = next + 1; later < path.size(); ++later) {
        Index work = kWorkAShortcut;
        graph_.for_each_edge_reaching(state, path[later].to.arrangement, work,
                                      [&](const Edge& edge) { offer(node, edge); });
      }
    }
  }

  RuleGraph& graph_;
  const Problem& problem_;
  TileBound bound_;
  double largest_tile_;
  double fewest_sharers_;
  std::optional<double> spare_memory_;
  Index work_ = kWork;
  std::vector<Node> nodes_;
  /// The best node found for each state.
  std::unordered_map<State, int, StateHash> index_;
  std::priority_queue<std::pair<Score, int>, std::vector<std::pair<Score, int>>, std::greater<>>
      open_;
  std::optional<Score> ceiling_;
  int best_ = -1;
};

}  // namespace

SearchResult cheapest_path(RuleGraph& graph, TileBound bound, std::optional<Cost> to_beat) {
  return Search(graph, bound).run(to_beat);
}

}  // namespace redist::detail

#include "plan/search.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <queue>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "plan/constructions.hpp"

namespace redist::detail {
namespace {

constexpr Index kWorkAnEdge = 4;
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

/// Whether this is `D X -> D Y` with nothing required but equal sets and sizes.
bool permutes_freely(const Rule& rule) {
  if (rule.modes.size() != 1 || rule.changes_block() || rule.changes_alignment() ||
      rule.pinned.from.names != rule.pinned.to.names)
    return false;
  const Names& from = rule.modes[0].from.names;
  const Names& to = rule.modes[0].to.names;
  if (from.size() != 2 || to.size() != 2 || from[0] != to[0] || from[1] == to[1]) return false;
  const auto only_ties_the_ends = [&](const std::vector<Equation>& equations) {
    return equations.size() == 1 && equations[0].left == Names{from[1]} &&
           equations[0].right == Names{to[1]};
  };
  return only_ties_the_ends(rule.same_set) && only_ties_the_ends(rule.same_size);
}

class Search {
 public:
  Search(RuleGraph& graph, const SearchLimits& limits, Index work)
      : graph_(graph), problem_(graph.problem()), limits_(limits), work_(work) {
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
    if (limits.to_beat) {
      const Cost dearer = limits.to_beat->scaled((1 + 1e-9) / graph.unit());
      ceiling_ = score({dearer, std::numeric_limits<int>::max()});
    }
  }

  /// Looks only for paths that cost less than this one.
  void beat(const Path& path) { ceiling_ = score({cost_of(path)}); }

  void seed_with_constructions() {
    if (is_hopeless()) return;
    for (const Method method : {Method::permute_first, Method::stepwise}) {
      if (const auto path = limits_.constructs ? construct(graph_, method) : std::nullopt)
        seed_with(*path);
    }
    for (const Path& path : construct_regroupings(graph_)) seed_with(path);
  }

  /// Offers the paths that go through the arrangements of `guide`, in any frames. Says whether one
  /// costs no more than it.
  bool follow(const Path& guide) {
    std::size_t first = 0;
    for (const Edge& step : guide) {
      const std::size_t end = nodes_.size();
      for (std::size_t node = std::exchange(first, end); node < end; ++node) {
        graph_.for_each_edge_reaching(
            nodes_[node].edge.to, step.to.arrangement, work_,
            [&](const Edge& edge) { offer(static_cast<int>(node), edge); });
      }
    }
    return best_ >= 0 && score({nodes_[best_].spent.cost}) <= score({cost_of(guide)});
  }

  SearchResult run() {
    // A seeded path may cost the bound exactly, and still lose a tie.
    if (best_ < 0 && is_hopeless()) return result();
    while (!open_.empty() && work_ > 0 && is_below_ceiling(open_.top().first)) {
      const int node = open_.top().second;
      open_.pop();
      if (index_.at(nodes_[node].edge.to) == node) expand(node);
    }
    return result();
  }

  SearchResult result() const {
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

  Score score(const Spent& spent) const {
    const Cost& cost = spent.cost;
    return {weight(problem_.nominal() ? cost : cost.scaled(graph_.unit()), problem_),
            cost.volume,
            cost.messages,
            spent.steps,
            spent.group_sizes,
            spent.shipped_steps};
  }

  bool is_below_ceiling(const Score& bound) const { return !ceiling_ || bound < *ceiling_; }

  bool is_hopeless() const { return !is_below_ceiling(promise({}, graph_.start(), 1)); }

  Score promise(Spent spent, const Cost& left, int more_steps) const {
    spent.cost = spent.cost + left;
    spent.steps += more_steps;
    return score(spent);
  }

  /// The best that a path through `state`, which is not the goal, can do.
  Score promise(const Spent& spent, const State& state, int more_steps) const {
    const auto [plain, permuting] = graph_.cost_left()(state.arrangement);
    return std::min(promise(spent, plain, more_steps), promise(spent, permuting, more_steps));
  }

  void expand(int node) {
    const State& state = nodes_[node].edge.to;
    const Spent& spent = nodes_[node].spent;
    const RuleGraph::Visitor relax = [&](const Edge& edge) { offer(node, edge); };
    graph_.for_each_edge_reaching(state, graph_.goal(), work_, relax);
    // Single steps to the goal have been tried, so any other way takes two.
    if (!is_below_ceiling(promise(spent, state, 2))) return;
    const auto wanted = [&](const Rule& rule) {
      if (rule.collective != Collective::permutation) return true;
      return is_below_ceiling(promise(spent, graph_.cost_left()(state.arrangement)[1], 2)) &&
             !(permutes_freely(rule) && is_permuted_already(state, spent));
    };
    graph_.for_each_edge(state, work_, wanted, relax);
  }

  /// States of one class reach the same states by a permutation, and within a node at the same
  /// cost. So only the cheapest of them need try.
  bool is_permuted_already(const State& state, const Spent& spent) {
    if (problem_.seating().nodes.count() > 1) return false;
    const auto [known, is_new] = permuted_.try_emplace(graph_.class_of(state), score(spent));
    if (!is_new && known->second <= score(spent)) return true;
    known->second = score(spent);
    return false;
  }

  bool fits(int parent, const Edge& edge, bool at_goal) const {
    if (spare_memory_) {
      return (parent == 0 ? 0 : nodes_[parent].edge.tile) + (at_goal ? 0 : edge.tile) <=
             *spare_memory_;
    }
    return at_goal || edge.tile <= largest_tile_ ||
           (limits_.bound == TileBound::rounded && graph_.sharers(edge.to) >= fewest_sharers_ &&
            edge.tile <= 2 * largest_tile_);
  }

  void offer(int parent, const Edge& edge) {
    work_ -= kWorkAnEdge;
    const bool at_goal = graph_.is_goal(edge.to);
    if (!fits(parent, edge, at_goal)) return;
    const Spent spent = nodes_[parent].spent.after(edge);
    const Score bound = at_goal ? score(spent) : promise(spent, edge.to, 1);
    if (!is_below_ceiling(bound)) return;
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
  const SearchLimits& limits_;
  Index work_;
  double largest_tile_;
  double fewest_sharers_;
  std::optional<double> spare_memory_;
  std::deque<Node> nodes_;
  /// The best node found for each state.
  std::unordered_map<State, int, StateHash> index_;
  std::priority_queue<std::pair<Score, int>, std::vector<std::pair<Score, int>>, std::greater<>>
      open_;
  /// By class, the best score from which permutations were tried.
  std::map<std::vector<Index>, Score> permuted_;
  std::optional<Score> ceiling_;
  int best_ = -1;
};

/// `known` is the cheapest path in the likely frames, if there is one. There are too many others to
/// try them all as a rule, but the relaxed frames tell at little cost whether any can do better.
SearchResult with_any_frames(RuleGraph& graph, const SearchLimits& limits, SearchResult known) {
  const auto search_in = [&](FrameChoice choice) {
    graph.frames().choose(choice);
    Search search(graph, limits, limits.work_on_frames);
    if (known.path) search.beat(*known.path);
    return search;
  };
  const SearchResult bound = search_in(FrameChoice::relaxed).run();
  known.complete = bound.complete;
  if (bound.path) {
    Search search = search_in(FrameChoice::all);
    const SearchResult best = search.follow(*bound.path) ? search.result() : search.run();
    if (best.path) known.path = best.path;
    known.complete &= best.complete;
  }
  known.complete &= !graph.frames().left_some_out();
  graph.frames().choose(FrameChoice::likely);
  return known;
}

}  // namespace

SearchResult cheapest_path(RuleGraph& graph, const SearchLimits& limits) {
  if (graph.is_goal(graph.start())) return {Path{}, true};
  Search search(graph, limits, limits.work);
  search.seed_with_constructions();
  SearchResult result = search.run();
  if (graph.frames().all_elemental() || !result.complete) return result;
  return with_any_frames(graph, limits, std::move(result));
}

}  // namespace redist::detail

#include "plan/regroup.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <tuple>

namespace redist::detail {
namespace {

constexpr int kMostTried = 4096;
constexpr std::size_t kMostKept = 3;

/// Indexed by end: 0 is the source, and 1 the target.
template <class T>
using Both = std::array<T, 2>;

/// One end on its way to the middle.
struct HalfPlan {
  Arrangement arrangement;
  /// Mesh modes without a place: those cut off a list, and those that this end does not distribute.
  MeshModes pool = 0;
  MeshModes moved = 0;
  std::array<int, kMaxTensorOrder> length{};
  std::array<Index, kMaxTensorOrder> size{};
};

class Regrouper {
 public:
  Regrouper(RuleGraph& graph, const Arrangement& from, const Arrangement& goal)
      : graph_(graph), mesh_(graph.problem().mesh()), ends_{from, goal} {
    for (int mode = 0; mode < graph.problem().order(); ++mode) {
      if (contains(from.summed, mode) || graph.problem().source().map(mode).has_lengths()) continue;
      modes_.push_back({mode, {from.list(mode), goal.list(mode)}, {}});
      list_cuts(modes_.back());
    }
    chosen_.resize(modes_.size());
    MeshModes idle = 0;
    for (const int mesh : list_of(mesh_.proper_modes())) {
      if (ends_[0].distributes(mesh) != ends_[1].distributes(mesh))
        free_[ends_[0].distributes(mesh) ? 1 : 0] |= mesh_mode(mesh);
      if (from.place[mesh] == Arrangement::kReplicated && !ends_[1].distributes(mesh))
        idle |= mesh_mode(mesh);
    }
    explore();
    if (idle == 0) return;
    // Selecting what both ends replicate makes every step smaller, but it must be gathered again.
    for (MeshModes& modes : free_) modes |= idle;
    explore();
  }

  std::vector<Regrouping> best() const {
    std::vector<Regrouping> result;
    for (const auto& entry : kept_) result.push_back(entry.second);
    return result;
  }

 private:
  struct Mode {
    int number;
    Both<ModeList> lists;
    /// How much of each list to keep. The first keeps all, and the last equal sizes.
    std::vector<Both<int>> cuts;
  };
  using Rating = std::tuple<bool, double, Index>;

  /// A list that gives cannot take in the same all-to-all, so the other must grow to its size.
  void list_cuts(Mode& mode) const {
    const Both<int> whole{count_of(mode.lists[0]), count_of(mode.lists[1])};
    const auto size = [&](int end, int length) {
      return mesh_.size(ModeList(mode.lists[end].begin(), mode.lists[end].begin() + length));
    };
    std::optional<Both<int>> equal;
    for (int a = whole[0]; a >= 0; --a) {
      for (int b = whole[1]; b >= 0; --b) {
        if (size(0, a) == size(1, b)) {
          equal = equal.value_or(Both<int>{a, b});
        } else if ((a == whole[0] || size(0, a) % size(1, b) == 0) &&
                   (b == whole[1] || size(1, b) % size(0, a) == 0)) {
          mode.cuts.push_back({a, b});
        }
      }
    }
    mode.cuts.push_back(equal.value_or(Both<int>{0, 0}));
  }

  void explore() {
    // One tensor mode can always take what all others give.
    for (int hub = 0; hub < count_of(modes_); ++hub) {
      for (int mode = 0; mode < count_of(modes_); ++mode)
        chosen_[mode] = mode == hub ? modes_[mode].cuts.front() : modes_[mode].cuts.back();
      meet();
    }
    tries_left_ = kMostTried;
    choose_cuts(0);
  }

  void choose_cuts(int mode) {
    if (mode == count_of(modes_)) {
      --tries_left_;
      return meet();
    }
    const std::vector<Both<int>>& cuts = modes_[mode].cuts;
    for (auto cut = cuts.rbegin(); cut != cuts.rend() && tries_left_ > 0; ++cut) {
      chosen_[mode] = *cut;
      choose_cuts(mode + 1);
    }
  }

  HalfPlan cut_end(int end) const {
    HalfPlan half{.arrangement = ends_[end]};
    for (int index = 0; index < count_of(modes_); ++index) {
      const Mode& mode = modes_[index];
      half.length[mode.number] = chosen_[index][end];
      half.size[mode.number] = 1;
      for (int position = 0; position < count_of(mode.lists[end]); ++position) {
        const int mesh = mode.lists[end][position];
        if (position < chosen_[index][end]) {
          half.size[mode.number] *= mesh_.size(mesh);
        } else {
          half.moved |= mesh_mode(mesh);
        }
      }
    }
    half.pool = half.moved | free_[end];
    return half;
  }

  /// Mesh modes of `pool` whose sizes multiply to `size`.
  std::optional<MeshModes> subset(MeshModes pool, Index size) const {
    if (size == 1) return 0;
    Index failed = 1;
    for (; pool != 0; pool &= pool - 1) {
      const int mesh = std::countr_zero(pool);
      if (size % mesh_.size(mesh) != 0 || mesh_.size(mesh) == failed) continue;
      if (const auto rest = subset(pool & (pool - 1), size / mesh_.size(mesh)))
        return *rest | mesh_mode(mesh);
      failed = mesh_.size(mesh);
    }
    return std::nullopt;
  }

  /// Grows both lists of a tensor mode to `size`, if the pools allow.
  bool grow(Both<HalfPlan>& halves, int mode, Index size) const {
    Both<std::optional<MeshModes>> taken;
    for (const int end : {0, 1})
      taken[end] = subset(halves[end].pool, size / halves[end].size[mode]);
    if (!taken[0] || !taken[1]) return false;
    for (const int end : {0, 1}) {
      halves[end].pool &= ~taken[end].value_or(0);
      halves[end].size[mode] = size;
      for (MeshModes rest = taken[end].value_or(0); rest != 0; rest &= rest - 1)
        halves[end].arrangement.put(std::countr_zero(rest), mode);
    }
    return true;
  }

  /// Of the tensor modes that give nothing, the one with the most indices a process; or -1.
  int roomiest(const HalfPlan& half) const {
    int best = -1;
    double most = -1;
    for (int index = 0; index < count_of(modes_); ++index) {
      const int mode = modes_[index].number;
      const double room = static_cast<double>(graph_.problem().source().map(mode).extent()) /
                          static_cast<double>(half.size[mode]);
      if (chosen_[index] != modes_[index].cuts.front() || room <= most) continue;
      best = mode;
      most = room;
    }
    return best;
  }

  void meet() {
    Both<HalfPlan> halves{cut_end(0), cut_end(1)};
    for (const Mode& mode : modes_) {
      const int number = mode.number;
      if (!grow(halves, number, std::lcm(halves[0].size[number], halves[1].size[number]))) return;
    }
    while (halves[0].pool != 0) {
      const int mode = roomiest(halves[0]);
      if (mode < 0) return;
      const Index size = halves[0].size[mode];
      if (!grow(halves, mode, size * mesh_.size(std::countr_zero(halves[0].pool))))
        grow(halves, mode, size * mesh_.size_of_set(halves[0].pool));
    }
    const auto [selected, before] = waypoints(halves[0], 0);
    const auto [ungathered, after] = waypoints(halves[1], 1);
    keep({selected, before, after, ungathered}, {halves[0].moved, halves[1].moved});
  }

  /// The end with its free mesh modes appended, and that after the all-to-all.
  Both<Arrangement> waypoints(HalfPlan half, int end) const {
    Arrangement outer = ends_[end];
    for (int mesh = 0; mesh < mesh_.order(); ++mesh) {
      if (!half.arrangement.distributes(mesh))
        outer.place[mesh] = half.arrangement.place[mesh] = ends_[0].place[mesh];
    }
    // What is gathered to one process goes first, and so stands last.
    for (const bool pinned : {false, true}) {
      for (MeshModes rest = free_[end]; rest != 0; rest &= rest - 1) {
        const int mesh = std::countr_zero(rest);
        const int mode = half.arrangement.place[mesh];
        if (ends_[end].pins(mesh) != pinned) continue;
        outer.put(mesh, mode, half.length[mode]);
        half.arrangement.put(mesh, mode, half.length[mode]++);
      }
    }
    for (MeshModes rest = half.moved; rest != 0; rest &= rest - 1) {
      const int mode = half.arrangement.place[std::countr_zero(rest)];
      half.arrangement.put(std::countr_zero(rest), mode, half.length[mode]++);
    }
    return {outer, half.arrangement};
  }

  void keep(const Regrouping& points, const Both<MeshModes>& moved) {
    const double middle = graph_.tile({points[1]});
    const double last = graph_.tile({points[3]});
    const double target = graph_.tile({ends_[1]});
    const Cost cost = graph_.step_cost(Collective::all_to_all, moved[0], middle) +
                      collective_cost(Collective::permutation, 2, middle) +
                      graph_.step_cost(Collective::all_to_all, moved[1], last) +
                      graph_.step_cost(Collective::allgather, free_[1], target);
    const bool too_large = std::max({graph_.tile({points[0]}), middle, last}) >
                           std::max(graph_.tile({graph_.start().arrangement}), target);
    const Rating rating{too_large, weight(cost.scaled(graph_.unit()), graph_.problem()),
                        cost.messages};
    const auto place = std::find_if(kept_.begin(), kept_.end(),
                                    [&](const auto& entry) { return entry.first >= rating; });
    if (place != kept_.end() && place->first == rating) return;
    kept_.emplace(place, rating, points);
    if (kept_.size() > kMostKept) kept_.pop_back();
  }

  RuleGraph& graph_;
  const Mesh& mesh_;
  Both<Arrangement> ends_;
  std::vector<Mode> modes_;
  /// The mesh modes that an end does not distribute, but the middle does.
  Both<MeshModes> free_{};
  std::vector<Both<int>> chosen_;
  int tries_left_ = 0;
  std::vector<std::pair<Rating, Regrouping>> kept_;
};

}  // namespace

std::vector<Regrouping> regroupings(RuleGraph& graph, const Arrangement& from,
                                    const Arrangement& goal) {
  if (graph.frames().change_lengths()) return {};
  return Regrouper(graph, from, goal).best();
}

}  // namespace redist::detail

#include "property/exhaustive_search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>

namespace redist::testing {
namespace {

using Set = std::set<int>;

struct Point {
  /// A summed mode has no list.
  std::vector<std::optional<ModeList>> lists;
  /// Mesh mode to the root's coordinate.
  std::map<int, int> pins;

  bool operator==(const Point&) const = default;
};

/// What differs between two points: the suffixes after each mode's common prefix, and the pins.
struct Change {
  Set lost, gained, summed, pinned, unpinned, new_roots;
  bool sums = false;
  bool a_mode_does_both = false;
  bool sizes_kept = true;
  bool possible = true;
};

Change change_between(const Point& from, const Point& to, const Mesh& mesh) {
  Change change;
  for (std::size_t mode = 0; mode < from.lists.size(); ++mode) {
    const auto& before = from.lists[mode];
    const auto& after = to.lists[mode];
    if (!before) {
      change.possible &= !after;
    } else if (!after) {
      change.sums = true;
      change.summed.insert(before->begin(), before->end());
    } else {
      const auto [lost, gained] =
          std::mismatch(before->begin(), before->end(), after->begin(), after->end());
      change.lost.insert(lost, before->end());
      change.gained.insert(gained, after->end());
      change.a_mode_does_both |= lost != before->end() && gained != after->end();
      change.sizes_kept &= mesh.size(*before) == mesh.size(*after);
    }
  }
  for (const auto& [mode, root] : from.pins) {
    if (!to.pins.contains(mode)) {
      change.unpinned.insert(mode);
    } else if (to.pins.at(mode) != root) {
      change.new_roots.insert(mode);
    }
  }
  for (const auto& pin : to.pins) {
    if (!from.pins.contains(pin.first)) change.pinned.insert(pin.first);
  }
  return change;
}

class BruteForce {
 public:
  explicit BruteForce(const Request& request) : request_(request), mesh_(request.mesh) {
    Point empty{{request.shape.size(), ModeList{}}, {}};
    for (int subset = 0; subset < 1 << count_of(request.options.sum); ++subset) {
      Point point = empty;
      for (int bit = 0; bit < count_of(request.options.sum); ++bit) {
        if ((subset >> bit & 1) != 0) point.lists[request.options.sum[bit]].reset();
      }
      enumerate(point, 0);
    }
  }

  std::optional<double> run() {
    std::vector<int> identity(request_.shape.size());
    for (int mode = 0; mode < count_of(identity); ++mode) identity[mode] = mode;
    const Point start = point_of(request_.source, identity);
    const Point goal =
        point_of(request_.target, detail::result_origins(count_of(identity), request_.options));
    const double bound = std::max(tile(start), tile(goal));
    std::erase_if(points_, [&](const Point& point) { return tile(point) > bound; });

    std::vector<double> cost(points_.size(), kNever);
    std::vector<bool> settled(points_.size());
    cost[std::find(points_.begin(), points_.end(), start) - points_.begin()] = 0;
    while (true) {
      int next = -1;
      for (int i = 0; i < count_of(points_); ++i) {
        if (!settled[i] && cost[i] < kNever && (next < 0 || cost[i] < cost[next])) next = i;
      }
      if (next < 0) return std::nullopt;
      if (points_[next] == goal) return cost[next];
      settled[next] = true;
      for (int i = 0; i < count_of(points_); ++i) {
        if (!settled[i]) cost[i] = std::min(cost[i], cost[next] + step(points_[next], points_[i]));
      }
    }
  }

 private:
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  void enumerate(const Point& point, int mesh_mode) {
    if (mesh_mode == mesh_.order()) return points_.push_back(point);
    enumerate(point, mesh_mode + 1);
    if (mesh_.size(mesh_mode) == 1) return;
    for (int root = 0; root < mesh_.size(mesh_mode); ++root) {
      Point pinned = point;
      pinned.pins[mesh_mode] = root;
      enumerate(pinned, mesh_mode + 1);
    }
    for (std::size_t mode = 0; mode < point.lists.size(); ++mode) {
      const auto& list = point.lists[mode];
      for (int position = 0; list && position <= count_of(*list); ++position) {
        ModeList longer = *list;
        longer.insert(longer.begin() + position, mesh_mode);
        Point dealt = point;
        dealt.lists[mode] = longer;
        enumerate(dealt, mesh_mode + 1);
      }
    }
  }

  Point point_of(const Distribution& distribution, const std::vector<int>& modes) const {
    Point point{std::vector<std::optional<ModeList>>(request_.shape.size()), {}};
    for (int mode = 0; mode < distribution.order(); ++mode) {
      ModeList list = distribution.modes[mode].over;
      std::erase_if(list, [&](int mesh_mode) { return mesh_.size(mesh_mode) == 1; });
      point.lists[modes[mode]] = list;
    }
    int root = distribution.root;
    for (const int mode : distribution.pinned) {
      if (mesh_.size(mode) > 1) point.pins[mode] = root % mesh_.size(mode);
      root /= mesh_.size(mode);
    }
    return point;
  }

  double tile(const Point& point) const {
    double size = 1;
    for (std::size_t mode = 0; mode < point.lists.size(); ++mode) {
      if (const auto& list = point.lists[mode])
        size *= std::ceil(static_cast<double>(request_.shape[mode]) / mesh_.size(*list));
    }
    return size;
  }

  /// Figure 2.7 for the cheapest rule that gives this change.
  double step(const Point& from, const Point& to) const {
    const Change c = change_between(from, to, mesh_);
    if (!c.possible) return kNever;
    const double n = tile(to);
    double best = kNever;
    const auto rule = [&](bool applies, const Set& over, auto share, bool one_message = false) {
      if (!applies) return;
      const double p = mesh_.size(ModeList(over.begin(), over.end()));
      const double messages = one_message ? 1 : std::ceil(std::log2(p));
      best = std::min(best, p == 1 ? 0
                                   : messages * request_.options.seconds_per_message +
                                         share(p) * n * 8 * request_.options.seconds_per_byte);
    };
    const auto all = [](double) { return 1.0; };
    const auto most = [](double p) { return (p - 1) / p; };
    const auto others = [](double p) { return p - 1; };
    const bool pins_kept = c.pinned.empty() && c.unpinned.empty();
    const bool lists_kept = c.lost.empty() && c.gained.empty();
    if (!c.new_roots.empty()) {
      rule(!c.sums && pins_kept && lists_kept, c.new_roots, all, true);
      return best;
    }
    if (c.sums) {
      rule(c.lost.empty() && pins_kept && c.gained == c.summed, c.summed, others);
      rule(lists_kept && pins_kept, c.summed, [](double p) { return 2 * (p - 1) / p; });
      rule(lists_kept && c.unpinned.empty() && c.pinned == c.summed, c.summed, all);
      return best;
    }
    rule(pins_kept && c.gained.empty(), c.lost, most);
    rule(pins_kept && c.lost == c.gained && c.sizes_kept, c.lost, all, true);
    rule(pins_kept && c.lost == c.gained && !c.a_mode_does_both, c.lost, most);
    rule(c.gained.empty() && c.unpinned.empty() && c.pinned == c.lost, c.lost, most);
    rule(c.lost.empty() && c.pinned.empty() && c.unpinned == c.gained, c.gained, others);
    rule(lists_kept && c.pinned.empty(), c.unpinned, all);
    rule(pins_kept && c.lost.empty(), {}, all);
    rule(lists_kept && c.unpinned.empty(), {}, all);
    return best;
  }

  const Request& request_;
  const Mesh& mesh_;
  std::vector<Point> points_;
};

}  // namespace

std::optional<double> cheapest_by_brute_force(const Request& request) {
  return BruteForce(request).run();
}

}  // namespace redist::testing

#include "property/blocked_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

namespace redist::testing {
namespace {

using detail::MeshModes;

struct Way {
  ModeList list;
  Index block = 1;
  Index alignment = 0;

  bool operator==(const Way&) const = default;
};

enum Kind { kSelect, kAllgather, kAllToAll, kWithMultiples, kPermutation, kKinds };

/// One pattern's effect on one tensor mode.
struct Move {
  int to;
  MeshModes lost;
  MeshModes gained;
};

/// Every way to deal one tensor mode, and the moves between them.
class ModeTable {
 public:
  ModeTable(const Mesh& mesh, Index extent, Index largest_block, bool aligned) : mesh_(mesh) {
    add_lists({}, largest_block, aligned);
    for (const Way& from : ways_) {
      Index first_rank_holds = 0;
      for (Index index = 0; index < extent; ++index)
        first_rank_holds += index / from.block % mesh.size(from.list) == 0 ? 1 : 0;
      shares.push_back(static_cast<double>(first_rank_holds));
      used.push_back(detail::set_of(from.list));
      moves.emplace_back();
      for (int to = 0; to < count_of(ways_); ++to) add_moves(from, to);
    }
  }

  int number_of(const ModeDistribution& mode, Index extent) const {
    Way dealt{mode.over};
    std::erase_if(dealt.list, [&](int mesh_mode) { return mesh_.size(mesh_mode) == 1; });
    if (const Index ranks = mesh_.size(mode.over); ranks > 1) {
      dealt.block =
          mode.dealing == detail::Dealing::block ? (extent + ranks - 1) / ranks : mode.block;
      dealt.alignment = mode.alignment % ranks;
    }
    return static_cast<int>(std::find(ways_.begin(), ways_.end(), dealt) - ways_.begin());
  }

  // By way.
  std::vector<double> shares;
  std::vector<MeshModes> used;
  std::vector<std::array<std::vector<Move>, kKinds>> moves;

 private:
  void add_lists(const ModeList& list, Index largest_block, bool aligned) {
    for (Index block = 1; block <= (list.empty() ? 1 : largest_block); ++block) {
      for (Index alignment = 0; alignment < (aligned ? mesh_.size(list) : 1); ++alignment)
        ways_.push_back({list, block, alignment});
    }
    for (int mode = 0; mode < mesh_.order(); ++mode) {
      if (mesh_.size(mode) == 1 || std::count(list.begin(), list.end(), mode) > 0) continue;
      ModeList longer = list;
      longer.push_back(mode);
      add_lists(longer, largest_block, aligned);
    }
  }

  /// Whether some number of elements is the alignment of both.
  bool alignments_agree(const Way& a, const Way& b) const {
    const Index period_a = a.block * mesh_.size(a.list);
    const Index period_b = b.block * mesh_.size(b.list);
    for (Index turn = 0; turn < period_b; ++turn) {
      if ((a.alignment * a.block + turn * period_a) % period_b == b.alignment * b.block)
        return true;
    }
    return false;
  }

  void add_moves(const Way& from, int number) {
    const Way& to = ways_[number];
    const bool is_free = from.list.empty() || to.list.empty();
    if (!is_free) add_moves_of_whole_lists(from, number);
    for (int kept = 0; kept <= std::min(count_of(from.list), count_of(to.list)); ++kept) {
      // X stands before or after D on the left, and Y on the right.
      for (const auto& [x_leads, y_leads] :
           {std::pair{false, false}, {true, false}, {false, true}}) {
        const auto [d, x] = parts_of(from.list, kept, x_leads);
        const auto [same_d, y] = parts_of(to.list, kept, y_leads);
        const bool blocks_agree =
            from.block * (x_leads ? mesh_.size(x) : 1) == to.block * (y_leads ? mesh_.size(y) : 1);
        if (d != same_d || !(is_free || (blocks_agree && alignments_agree(from, to)))) continue;
        const Move move{number, detail::set_of(x), detail::set_of(y)};
        auto& known = moves.back();
        if (x.empty()) known[kSelect].push_back(move);
        if (y.empty()) known[kAllgather].push_back(move);
        if (x.empty() || y.empty() || x_leads || y_leads) known[kAllToAll].push_back(move);
        if (x_leads || y_leads) continue;
        if (x.empty() || y.empty()) known[kWithMultiples].push_back(move);
        if (mesh_.size(x) == mesh_.size(y)) known[kPermutation].push_back(move);
      }
    }
  }

  /// The patterns in which alignments are free.
  void add_moves_of_whole_lists(const Way& from, int number) {
    const Way& to = ways_[number];
    const Index x = mesh_.size(from.list);
    const Index y = mesh_.size(to.list);
    const Move move{number, detail::set_of(from.list), detail::set_of(to.list)};
    if (from.block % (to.block * y) == 0 || to.block % (from.block * x) == 0)
      moves.back()[kWithMultiples].push_back(move);
    if (from.block == to.block && x == y) moves.back()[kPermutation].push_back(move);
  }

  /// `kept` mesh modes, and the rest.
  static std::pair<ModeList, ModeList> parts_of(const ModeList& list, int kept, bool rest_leads) {
    const auto middle = rest_leads ? list.end() - kept : list.begin() + kept;
    const ModeList front(list.begin(), middle);
    const ModeList back(middle, list.end());
    return rest_leads ? std::pair(back, front) : std::pair(front, back);
  }

  const Mesh& mesh_;
  std::vector<Way> ways_;
};

}  // namespace

std::optional<double> cheapest_with_any_blocks(const Request& request, Index largest_block) {
  const auto table_of = [&](int mode) {
    return ModeTable(
        request.mesh, request.shape[mode], largest_block,
        request.source.modes[mode].alignment + request.target.modes[mode].alignment > 0);
  };
  const ModeTable rows = table_of(0);
  const ModeTable columns = table_of(1);
  using Point = std::pair<int, int>;
  const auto point_of = [&](const Distribution& end) {
    return Point(rows.number_of(end.modes[0], request.shape[0]),
                 columns.number_of(end.modes[1], request.shape[1]));
  };
  const auto tile = [&](const Point& at) {
    return rows.shares[at.first] * columns.shares[at.second];
  };
  const Point goal = point_of(request.target);
  const double bound = std::max(tile(point_of(request.source)), tile(goal));

  std::map<Point, double> reached{{point_of(request.source), 0}};
  std::set<std::pair<double, Point>> open{{0, point_of(request.source)}};
  const auto take = [&](double seconds, int kind, MeshModes used, const Move& a, const Move& b) {
    const Point to{a.to, b.to};
    const MeshModes lost = a.lost | b.lost;
    const MeshModes gained = a.gained | b.gained;
    if ((rows.used[a.to] & columns.used[b.to]) != 0 || tile(to) > bound) return;
    if (kind == kSelect ? (gained & used) != 0 : kind != kAllgather && lost != gained) return;
    if (const double p = request.mesh.size_of_set(lost); p > 1) {
      const bool permutes = kind == kPermutation;
      seconds += request.options.seconds_per_message * (permutes ? 1 : std::ceil(std::log2(p))) +
                 request.options.seconds_per_byte * 8 * tile(to) * (permutes ? 1 : (p - 1) / p);
    }
    const auto [known, is_new] = reached.try_emplace(to, seconds);
    if (!is_new && known->second <= seconds) return;
    open.erase({known->second, to});
    open.emplace(known->second = seconds, to);
  };
  while (!open.empty()) {
    const auto [seconds, at] = open.extract(open.begin()).value();
    if (at == goal) return seconds;
    for (int kind = 0; kind < kKinds; ++kind) {
      for (const Move& a : rows.moves[at.first][kind]) {
        for (const Move& b : columns.moves[at.second][kind])
          take(seconds, kind, rows.used[at.first] | columns.used[at.second], a, b);
      }
    }
  }
  return std::nullopt;
}

}  // namespace redist::testing

#include "plan/direct.hpp"

#include <algorithm>
#include <cmath>

#include "layout/overlap.hpp"
#include "plan/crossing.hpp"
#include "plan/pieces.hpp"

namespace redist::detail {
namespace {

/// A tile, without its summed modes.
struct Tile {
  double size = 1;
  /// How many distinct tiles of the other side it meets.
  double partners = 1;
};

/// Whole pieces are dealt to replicas as if they were of one size. Where they are not, a replica
/// may get more; cutting them is worth it against a risk of this much.
constexpr double kTolerableImbalance = 1.05;

/// Tiles of one side, looked up mode by mode.
class TileTable {
 public:
  TileTable(const Problem& problem, const Partition& side, const Partition& other)
      : side_(side), factors_(problem.order()) {
    for (int mode = 0; mode < problem.order(); ++mode) {
      const ModeMap& map = side.map(mode);
      for (int rank = 0; rank < map.ranks(); ++rank) {
        factors_[mode].push_back(
            contains(problem.summed(), mode)
                ? Tile{problem.measure(mode, 1), 1}
                : Tile{problem.measure(mode, map.count(rank)),
                       static_cast<double>(ranks_met(map, rank, other.map(mode)))});
      }
    }
  }

  Tile operator()(const Coordinates& process) const {
    Tile tile;
    for (int mode = 0; mode < side_.order(); ++mode) {
      const Tile& factor = factors_[mode][side_.rank(mode, process)];
      tile = {tile.size * factor.size, tile.partners * factor.partners};
    }
    return tile;
  }

 private:
  const Partition& side_;
  std::vector<std::vector<Tile>> factors_;
};

double replicas(const Partition& side) {
  return side.mesh().size_of_set(side.distribution().replicated(side.mesh()));
}

/// How pieces would be cut, if replicas shared each one.
struct Cutting {
  Sharing sharing{};
  double parts = 1;
  /// The largest part over the mean one.
  double rounding = 1;
  /// The largest piece over the mean one.
  double spread = 1;
};

/// Terms of sums go whole, and so do pieces on several nodes, where they come from the nearest one.
Cutting cutting_for(const Problem& problem) {
  const Partition& source = problem.source();
  const Partition& target = problem.target();
  MeshModes replicating = source.distribution().replicated(source.mesh());
  if (problem.shares_mesh()) replicating &= ~target.distribution().replicated(target.mesh());
  if (replicating == 0 || problem.summed() != 0 || problem.seating().nodes.count() > 1) return {};
  const Index parts = source.mesh().size_of_set(replicating);
  Cutting best{.parts = static_cast<double>(parts)};
  for (int mode = 0; mode < problem.order(); ++mode) {
    const ModeMap& from = source.map(mode);
    const ModeMap& to = target.map(mode);
    if (from.extent() == 0) return {};
    const int rank = from.owner(0);
    const Index mean = ceil_div(from.count(rank), ranks_met(from, rank, to));
    const double rounding =
        problem.nominal() && !from.has_lengths() && !to.has_lengths()
            ? 1
            : static_cast<double>(ceil_div(mean, parts) * parts) / static_cast<double>(mean);
    // Of equal modes the slowest, whose parts are the longest runs.
    if (mode == 0 || rounding <= best.rounding) {
      best.sharing = {list_of(replicating), mode};
      best.rounding = rounding;
    }
    Index longest = mean;
    for (int other = 0; other < to.ranks(); ++other)
      longest = std::max(longest, overlap_size(from, rank, to, other));
    best.spread *= static_cast<double>(longest) / static_cast<double>(mean);
  }
  return best;
}

}  // namespace

DirectVolumes direct_volumes(const Problem& problem) {
  const Partition& source = problem.source();
  const Partition& target = problem.target();
  const TileTable source_tiles(problem, source, target);
  const TileTable target_tiles(problem, target, source);
  const PieceSizes sizes(problem);
  double terms = 1;
  bool empty_terms = false;
  for (int mode = 0; mode < problem.order(); ++mode) {
    if (!contains(problem.summed(), mode)) continue;
    const ModeMap& map = source.map(mode);
    terms *= map.ranks();
    for (int rank = 0; rank < map.ranks(); ++rank) empty_terms |= map.count(rank) == 0;
  }

  DirectVolumes volumes;
  const Cutting cutting = cutting_for(problem);
  Cost cut;
  const auto raise = [](Cost& cost, double partners, double volume) {
    cost.messages = std::max(cost.messages, static_cast<Index>(partners));
    cost.volume = std::max(cost.volume, volume);
  };
  const auto bound_by = [&](double unavoidable) {
    if (!empty_terms) volumes.lower_bound = std::max(volumes.lower_bound, unavoidable);
  };

  // For each distinct source tile, what its holders need of it themselves.
  const ModeList dealing = list_of(source.distribution().distributed());
  std::vector<Tile> kept(source.mesh().size(dealing), Tile{0, 0});
  for (int rank = 0; rank < problem.ranks(); ++rank) {
    const auto receiver = tile_holder(target, problem.seating().target, rank);
    if (!receiver) continue;
    const auto holder = tile_holder(source, problem.seating().source, rank);
    const double own = holder ? sizes.piece(*holder, *receiver) : 0;
    if (own > 0) {
      Tile& total = kept[source.mesh().rank_within(dealing, *holder)];
      total = {total.size + own, total.partners + 1};
    }
    const Tile tile = target_tiles(*receiver);
    const double received = excess(tile.size * terms, own);
    const double partners = tile.partners * terms - (own > 0 ? 1 : 0);
    raise(volumes.cost, partners, received);
    raise(cut, partners * cutting.parts, received);
    bound_by(terms > 1 ? tile.size : received);
  }

  const double senders = replicas(source);
  const double copies = replicas(target);
  double at_worst = 0;
  for (int index = 0; index < count_of(kept); ++index) {
    const Tile tile = source_tiles(source.mesh().with_rank(dealing, index));
    const double pieces = tile.partners * copies - kept[index].partners;
    if (pieces <= 0) continue;
    const double share = std::ceil(pieces / senders);
    const double sent = excess(tile.size * copies, kept[index].size);
    raise(volumes.cost, share, sent * share / pieces);
    raise(cut, pieces * cutting.parts / senders, sent / senders * cutting.rounding);
    const double largest = sent / pieces * cutting.spread;
    at_worst = std::max(at_worst, std::min(share * largest, sent / senders + largest));
    bound_by(excess(tile.size, kept[index].size) / senders);
  }
  const Cost whole{volumes.cost.messages,
                   std::max(volumes.cost.volume, at_worst / kTolerableImbalance)};
  if (cutting.sharing.mode < 0 || compare(cut, whole, problem) >= 0) return volumes;
  return {cut, volumes.lower_bound, cutting.sharing};
}

ModeList exchange_modes(const Problem& problem) {
  const Mesh& mesh = problem.mesh();
  if (!problem.shares_mesh()) return list_of(mesh.proper_modes());
  const Distribution& source = problem.source().distribution();
  const Distribution& target = problem.target().distribution();
  MeshModes settled = source.replicated(mesh) & target.replicated(mesh);

  const Coordinates source_root = mesh.with_rank(source.pinned, source.root);
  const Coordinates target_root = mesh.with_rank(target.pinned, target.root);
  for (const int mode : list_of(set_of(source.pinned) & set_of(target.pinned))) {
    if (source_root[mode] == target_root[mode]) settled |= mesh_mode(mode);
  }

  for (int mode = 0; mode < problem.order(); ++mode) {
    const ModeMap& from = problem.source().map(mode);
    const ModeMap& to = problem.target().map(mode);
    const ModeList& from_list = source.modes[mode].over;
    const ModeList& to_list = target.modes[mode].over;
    const ModeList prefix(
        from_list.begin(),
        std::mismatch(from_list.begin(), from_list.end(), to_list.begin(), to_list.end()).first);
    // With equal blocks in step, an index has the same coordinates on a common prefix.
    const bool in_step = !from.has_lengths() && !to.has_lengths() && from.block() == to.block() &&
                         from.skip() == to.skip() &&
                         (from.alignment() - to.alignment()) % mesh.size(prefix) == 0;
    if (in_step || from == to) settled |= set_of(prefix);
  }
  return list_of(mesh.proper_modes() & ~settled);
}

Plan direct_plan(const Problem& problem) { return direct_plan(problem, direct_volumes(problem)); }

Plan direct_plan(const Problem& problem, const DirectVolumes& volumes) {
  const ModeList over = exchange_modes(problem);
  Cost cost = volumes.cost;
  if (problem.seating().nodes.count() > 1) {
    cost.network_volume =
        exchange_crossing(problem, problem.source(), problem.target(), problem.summed(),
                          problem.shares_mesh() ? std::optional(over) : std::nullopt,
                          sample_nodes(problem, kQuickSampleWork))
            .busiest;
    cost.rounds = cost.messages > 0 ? 1 : 0;
    cost.network_rounds = cost.network_volume > 0 ? 1 : 0;
  }
  const bool local = cost.messages == 0 && cost.volume == 0 && problem.shares_mesh();
  if (!local)
    cost.copied =
        std::max(problem.largest_tile(problem.source()), problem.largest_tile(problem.target()));
  const int group = problem.shares_mesh() ? problem.mesh().size(over) : problem.ranks();
  return {.method = Method::direct,
          .steps = {Step{.rule = "direct",
                         .collective = local ? Collective::local : Collective::exchange,
                         .over = local ? ModeList{} : over,
                         .group = local ? 1 : group,
                         .from = {problem.source().distribution(), 0},
                         .to = {problem.target().distribution(), problem.summed()},
                         .cost = cost,
                         .tile = problem.largest_tile(problem.target()),
                         .sharing = volumes.sharing}}};
}

}  // namespace redist::detail

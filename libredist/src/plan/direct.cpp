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
  const auto record = [&](double partners, double volume, double unavoidable) {
    volumes.cost.messages = std::max(volumes.cost.messages, static_cast<Index>(partners));
    volumes.cost.volume = std::max(volumes.cost.volume, volume);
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
    record(tile.partners * terms - (own > 0 ? 1 : 0), received, terms > 1 ? tile.size : received);
  }

  const double senders = replicas(source);
  const double copies = replicas(target);
  for (int index = 0; index < count_of(kept); ++index) {
    const Tile tile = source_tiles(source.mesh().with_rank(dealing, index));
    const double pieces = tile.partners * copies - kept[index].partners;
    if (pieces <= 0) continue;
    const double share = std::ceil(pieces / senders);
    record(share, excess(tile.size * copies, kept[index].size) * share / pieces,
           excess(tile.size, kept[index].size) / senders);
  }
  return volumes;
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
                         .proved = true,
                         .collective = local ? Collective::local : Collective::exchange,
                         .over = local ? ModeList{} : over,
                         .group = local ? 1 : group,
                         .from = {problem.source().distribution(), 0},
                         .to = {problem.target().distribution(), problem.summed()},
                         .cost = cost,
                         .tile = problem.largest_tile(problem.target())}}};
}

}  // namespace redist::detail

#include "layout/spelling.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "layout/mode_map.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kMostShardRuns = Index{1} << 22;

struct OwnedRun {
  Index length;
  /// Among the mesh modes that have cut so far, the last one fastest.
  int owner;
};

/// The shards of one tensor mode. Each cuts what a process has so far as torch.chunk does: first
/// into `split_factor` chunks, and each of those among the processes.
class ShardedMode {
 public:
  ShardedMode(const Mesh& mesh, std::vector<ShardPlacement> shards)
      : mesh_(mesh), shards_(std::move(shards)) {
    for (const ShardPlacement& shard : shards_) {
      nested_.insert(nested_.begin(), shard.mesh_mode);
      even_extent_ =
          saturating_product(even_extent_, saturating_product(shard.split_factor, size_of(shard)));
    }
  }

  ModeDistribution meaning(std::optional<Index> extent) const {
    const int ranks = mesh_.size(nested_);
    if (shards_.empty()) return {};
    if (even_extent_ == ranks && (shards_.size() == 1 || extent.value_or(0) % ranks == 0))
      return {.over = nested_, .dealing = Dealing::block};
    require_few(even_extent_);
    ModeDistribution dealt{.over = fastest_first()};
    std::vector<OwnedRun> runs = runs_at(extent.value_or(even_extent_));
    for (OwnedRun& run : runs)
      run.owner = mesh_.rank_within(dealt.over, mesh_.with_rank(nested_, run.owner));
    if (deals_so({.dealing = Dealing::block}, runs, extent.value_or(even_extent_)))
      return {.over = dealt.over, .dealing = Dealing::block};
    if (!extent) throw InputError("these strided shards need a shape, on which their runs depend");
    if (deals_so({.block = runs.front().length}, runs, *extent))
      return {.over = dealt.over, .block = runs.front().length};
    dealt.dealing = Dealing::lengths;
    for (const OwnedRun& run : runs) {
      while (count_of(dealt.lengths) % ranks != run.owner) dealt.lengths.push_back(0);
      dealt.lengths.push_back(run.length);
      require_few(count_of(dealt.lengths));
    }
    dealt.lengths.resize(ceil_div(count_of(dealt.lengths), ranks) * ranks);
    return dealt;
  }

 private:
  int size_of(const ShardPlacement& shard) const { return mesh_.size(shard.mesh_mode); }

  static void require_few(Index runs) {
    if (runs > kMostShardRuns) {
      throw InputError(
          fmt::format("the shards cut a mode into more than the limit of {} runs", kMostShardRuns));
    }
  }

  std::vector<OwnedRun> runs_at(Index extent) const {
    std::vector<OwnedRun> runs{{extent, 0}};
    int owners = 1;
    for (const ShardPlacement& shard : shards_) {
      std::vector<Index> totals(owners);
      for (const OwnedRun& run : runs) totals[run.owner] += run.length;
      std::vector<Index> positions(owners);
      std::vector<OwnedRun> finer;
      for (const auto& [length, owner] : runs) {
        const Index chunk = ceil_div(totals[owner], shard.split_factor);
        Index& at = positions[owner];
        for (const Index end = at + length; at < end;) {
          const Index start = at / chunk * chunk;
          const Index size = std::min(chunk, totals[owner] - start);
          const Index share = ceil_div(size, size_of(shard));
          const Index taker = (at - start) / share;
          const Index stop = std::min(end, start + std::min(size, (taker + 1) * share));
          const int next = owner * size_of(shard) + static_cast<int>(taker);
          if (finer.empty() || finer.back().owner != next) finer.push_back({0, next});
          finer.back().length += stop - at;
          at = stop;
        }
      }
      runs = std::move(finer);
      owners *= size_of(shard);
    }
    return runs;
  }

  /// The order in which coordinates first change along the mode, where all chunks are even.
  ModeList fastest_first() const {
    ModeList list;
    const auto add_if = [&](int mode, bool is_next) {
      if (is_next && !contains(set_of(list), mode)) list.push_back(mode);
    };
    for (const OwnedRun& run : runs_at(even_extent_)) {
      const Coordinates process = mesh_.with_rank(nested_, run.owner);
      for (const int mode : nested_) add_if(mode, process[mode] > 0);
    }
    for (const int mode : nested_) add_if(mode, true);
    return list;
  }

  bool deals_so(const ModeDistribution& dealt, const std::vector<OwnedRun>& runs,
                Index extent) const {
    const ModeMap map(dealt, mesh_.size(nested_), extent);
    Index begin = 0;
    for (const OwnedRun& run : runs) {
      if (map.next_run(run.owner, begin) != Interval{begin, begin + run.length}) return false;
      begin += run.length;
    }
    return true;
  }

  const Mesh& mesh_;
  std::vector<ShardPlacement> shards_;
  /// The mesh modes, the last to cut first.
  ModeList nested_;
  Index even_extent_ = 1;
};

std::string quoted_names(const Mesh& mesh, const ModeList& modes) {
  std::vector<std::string> names;
  for (const int mode : modes) names.push_back(fmt::format("'{}'", mesh.name_of(mode)));
  return fmt::format("{}", fmt::join(names, ", "));
}

std::string as_jax(const Spelling& spelling, const Mesh& mesh) {
  std::vector<std::string> entries;
  for (const ModeDistribution& mode : spelling.distribution.modes) {
    const std::string names = quoted_names(mesh, {mode.over.rbegin(), mode.over.rend()});
    entries.push_back(mode.over.size() > 1 ? fmt::format("({})", names)
                                           : (names.empty() ? "None" : names));
  }
  if (!spelling.partial.empty())
    entries.push_back(fmt::format("unreduced={{{}}}", quoted_names(mesh, spelling.partial)));
  return fmt::format("P({})", fmt::join(entries, ", "));
}

std::string as_pytorch(const Spelling& spelling, const Mesh& mesh) {
  std::vector<std::string> entries(mesh.order(), "Replicate()");
  for (const auto& [mesh_mode, tensor_mode, split_factor] : spelling.shards) {
    entries[mesh_mode] = split_factor == 1 ? fmt::format("Shard({})", tensor_mode)
                                           : fmt::format("_StridedShard({}, split_factor={})",
                                                         tensor_mode, split_factor);
  }
  for (const int mode : spelling.partial) {
    entries[mode] = spelling.reduction == "sum" ? "Partial()"
                                                : fmt::format("Partial('{}')", spelling.reduction);
  }
  return fmt::format("[{}]", fmt::join(entries, ", "));
}

/// A shard strides over the slower mesh modes of its list that cut after it.
std::vector<ShardPlacement> shards_for(const Distribution& distribution, const Mesh& mesh) {
  std::vector<ShardPlacement> shards;
  for (int mode = 0; mode < distribution.order(); ++mode) {
    const ModeList& list = distribution.modes[mode].over;
    for (auto own = list.begin(); own != list.end(); ++own) {
      shards.push_back({*own, mode});
      for (auto slower = own + 1; slower != list.end(); ++slower)
        shards.back().split_factor *= *slower > *own ? mesh.size(*slower) : 1;
    }
  }
  std::ranges::sort(shards, {}, &ShardPlacement::mesh_mode);
  return shards;
}

bool deal_alike(ModeDistribution a, ModeDistribution b, const Mesh& mesh,
                std::optional<Index> extent) {
  for (ModeDistribution* mode : {&a, &b})
    std::erase_if(mode->over, [&](int mesh_mode) { return mesh.size(mesh_mode) == 1; });
  const int ranks = mesh.size(a.over);
  return a.over == b.over &&
         (ranks == 1 ||
          (extent ? ModeMap(a, ranks, *extent) == ModeMap(b, ranks, *extent) : a == b));
}

}  // namespace

int Spelling::least_order() const {
  int order = distribution.order();
  for (const ShardPlacement& shard : shards)
    order = std::max({order, shard.tensor_mode + 1, -shard.tensor_mode});
  return order;
}

Distribution Spelling::meaning(const Mesh& mesh, int order,
                               const std::optional<Shape>& shape) const {
  if (dialect == Dialect::own) return distribution;
  if (order < least_order()) {
    throw InputError(fmt::format("{} needs a tensor of at least {} modes, but it has {}",
                                 to_string(*this, mesh), least_order(), order));
  }
  Distribution result = distribution;
  result.modes.resize(order);
  for (int mode = 0; mode < order && dialect == Dialect::pytorch; ++mode) {
    std::vector<ShardPlacement> own = shards;
    std::erase_if(own, [&](const ShardPlacement& shard) {
      return floor_mod(shard.tensor_mode, order) != mode;
    });
    result.modes[mode] = ShardedMode(mesh, std::move(own))
                             .meaning(shape ? std::optional((*shape)[mode]) : std::nullopt);
  }
  return result;
}

std::string to_string(const Spelling& spelling, const Mesh& mesh) {
  if (spelling.dialect == Dialect::own) return to_string(spelling.distribution, 0, mesh);
  return spelling.dialect == Dialect::jax ? as_jax(spelling, mesh) : as_pytorch(spelling, mesh);
}

std::optional<Spelling> respelled(const Distribution& distribution, Dialect dialect,
                                  const Mesh& mesh, const std::optional<Shape>& shape) {
  if (dialect == Dialect::own) return Spelling{dialect, distribution};
  if (mesh.size(distribution.pinned) > 1) return std::nullopt;
  Spelling spelling{dialect};
  if (dialect == Dialect::pytorch) spelling.shards = shards_for(distribution, mesh);
  for (int mode = 0; mode < distribution.order() && dialect == Dialect::jax; ++mode)
    spelling.distribution.modes.push_back({distribution.modes[mode].over, Dealing::block});
  try {
    const Distribution meant = spelling.meaning(mesh, distribution.order(), shape);
    for (int mode = 0; mode < distribution.order(); ++mode) {
      if (!deal_alike(meant.modes[mode], distribution.modes[mode], mesh,
                      shape ? std::optional((*shape)[mode]) : std::nullopt))
        return std::nullopt;
    }
  } catch (const InputError&) {
    return std::nullopt;
  }
  return spelling;
}

}  // namespace redist::detail

#include "io/shard_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <numeric>
#include <set>

#include "layout/partition.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

namespace fs = std::filesystem;

/// Sound shards have a few different extents in a mode.
constexpr std::size_t kMostExtentsTried = 64;

/// The first of the most frequent.
template <class Value>
Value commonest(const std::vector<Value>& values) {
  std::map<Value, int> counts;
  for (const Value& value : values) ++counts[value];
  return *std::max_element(values.begin(), values.end(),
                           [&](const Value& a, const Value& b) { return counts[a] < counts[b]; });
}

class Survey {
 public:
  Survey(const std::string& folder, const Mesh& mesh, const Spelling& spelling)
      : folder_(folder), mesh_(mesh), spelling_(spelling) {}

  ShardFolder run(const std::vector<int>& ranks, const std::optional<Shape>& given) {
    read_headers(ranks);
    require_alike("dtype", [](const NpyHeader& header) {
      return printable(header.dtype.descr(), kMaxNpyHeader);
    });
    require_alike("order",
                  [](const NpyHeader& header) { return std::to_string(header.shape.size()); });
    const NpyHeader& first = shards_.front().header;
    const int order = count_of(first.shape);
    if (spelling_.dialect == Dialect::own && spelling_.least_order() != order) {
      fail(shards_.front(), fmt::format("its order is {}, but that of {} is {}", order,
                                        to_string(spelling_, mesh_), spelling_.least_order()));
    }
    Shape shape = given.value_or(Shape(order));
    for (int mode = 0; mode < order && !given; ++mode) shape[mode] = likeliest_extent(mode, order);
    check_shape(shape, first.dtype.element().size);
    const Partition tiles(mesh_, spelling_.meaning(mesh_, count_of(shape), shape), shape);
    for (const ShardFile& shard : shards_) {
      if (shard.header.shape == tiles.local_shape(shard.process)) continue;
      fail(shard,
           fmt::format("it has shape {}, but its tile of a tensor of shape {} has {}\nIf it is "
                       "sound, check the distribution, --mesh and --ranks.",
                       to_string(shard.header.shape), to_string(shape),
                       to_string(tiles.local_shape(shard.process))));
    }
    // NumPy calls a tile with one long mode C-ordered, whatever it was cut from.
    const bool is_fortran = std::ranges::any_of(
        shards_, [](const ShardFile& shard) { return shard.header.fortran_order; });
    return {shards_, {first.dtype, is_fortran, shape}};
  }

 private:
  [[noreturn]] static void fail(const ShardFile& shard, std::string_view cause) {
    throw InputError(fmt::format("cannot read {}: {}", printable(shard.path, 4096), cause));
  }

  void read_headers(const std::vector<int>& ranks) {
    std::set<std::string> present;
    std::error_code error;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_, error)) {
      if (is_shard_name(entry.path().filename())) present.insert(entry.path().filename());
    }
    if (error || present.empty()) {
      throw InputError(
          fmt::format("cannot read {}: {}", printable(folder_, 4096),
                      error ? error.message() : "it is a directory without rank<R>.npy files"));
    }
    const Distribution& pins = spelling_.distribution;
    for (int place = 0; place < mesh_.processes(); ++place) {
      const std::string name = shard_name(ranks[place]);
      ShardFile shard{fs::path(folder_) / name, mesh_.coordinates(place), {}};
      if (mesh_.rank_within(pins.pinned, shard.process) != pins.root) continue;
      if (present.erase(name) == 0)
        fail(shard, fmt::format("it is missing, but mesh {} has a tile there", spell(mesh_)));
      shard.header = read_npy_header(File(shard.path, File::Mode::read));
      shards_.push_back(std::move(shard));
    }
    if (present.empty()) return;
    throw InputError(
        fmt::format("{} also has {}, but {} on mesh {} has no tile there\nGive the "
                    "mesh and the distribution that the shards were written for.",
                    printable(folder_, 4096), *present.begin(),
                    printable(to_string(spelling_, mesh_)), spell(mesh_)));
  }

  template <class Describe>
  void require_alike(std::string_view what, const Describe& describe) const {
    std::vector<std::string> values;
    values.reserve(shards_.size());
    for (const ShardFile& shard : shards_) values.push_back(describe(shard.header));
    const std::string usual = commonest(values);
    for (std::size_t index = 0; index < values.size(); ++index) {
      if (values[index] == usual) continue;
      fail(shards_[index], fmt::format("its {} is {}, but that of the other shards is {}", what,
                                       printable(values[index]), printable(usual)));
    }
  }

  ModeDistribution dealing(int mode, int order, Index extent) const {
    Shape shape(order);
    shape[mode] = extent;
    return spelling_.meaning(mesh_, order, shape).modes[mode];
  }

  /// The tiles' extents add up to it. If one is wrong, the blame must not fall on another, so this
  /// takes the extent that most shards agree with.
  Index likeliest_extent(int mode, int order) const {
    const ModeDistribution written = dealing(mode, order, 0);
    if (spelling_.dialect == Dialect::own && written.dealing == Dealing::lengths)
      return std::accumulate(written.lengths.begin(), written.lengths.end(), Index{0},
                             saturating_sum);
    std::vector<Shape> by_rank(mesh_.size(written.over));
    for (const ShardFile& shard : shards_)
      by_rank[mesh_.rank_within(written.over, shard.process)].push_back(shard.header.shape[mode]);
    Index total = 0;
    std::set<Index> seen;
    for (const Shape& extents : by_rank) {
      total = saturating_sum(total, commonest(extents));
      seen.insert(commonest(extents));
    }
    if (total > kMaxExtent) return total;
    Shape candidates{total};
    for (const Index wrong : seen) {
      for (const Index right : seen) {
        if (wrong != right && candidates.size() < kMostExtentsTried)
          candidates.push_back(total - wrong + right);
      }
    }
    const auto misfits = [&](Index extent) {
      const ModeDistribution dealt = dealing(mode, order, extent);
      const ModeMap map(dealt, count_of(by_rank), extent);
      return std::ranges::count_if(shards_, [&](const ShardFile& shard) {
        return shard.header.shape[mode] != map.count(mesh_.rank_within(dealt.over, shard.process));
      });
    };
    return misfits(total) == 0 ? total : *std::ranges::min_element(candidates, {}, misfits);
  }

  const std::string& folder_;
  const Mesh& mesh_;
  const Spelling& spelling_;
  std::vector<ShardFile> shards_;
};

}  // namespace

std::string shard_name(int rank) { return fmt::format("rank{}.npy", rank); }

bool is_shard_name(const std::string& name) {
  return name.size() > 8 && name.starts_with("rank") && name.ends_with(".npy") &&
         name.find_first_not_of("0123456789", 4) == name.size() - 4;
}

ShardFolder survey_shards(const std::string& folder, const Mesh& mesh,
                          const std::vector<int>& ranks, const Spelling& spelling,
                          const std::optional<Shape>& shape) {
  return Survey(folder, mesh, spelling).run(ranks, shape);
}

}  // namespace redist::detail

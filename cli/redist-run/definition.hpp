// --check: what a tile must hold, from the definitions alone. It uses none of the engine's index
// arithmetic, and reads the input for itself.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "io/shard_folder.hpp"
#include "redist/options.hpp"

namespace redist::cli {

using detail::Index;

/// The bytes of the source's element with this number in memory order; valid until the next call.
using SourceElements = std::function<const std::byte*(Index)>;

/// One row of the table in docs/notation.md, for one tensor mode.
class DealtMode {
 public:
  DealtMode(const detail::ModeDistribution& dealt, Index ranks, Index extent);

  Index extent() const { return extent_; }
  /// The first index from `from` on that the rank holds, or the extent.
  Index next(Index rank, Index from) const;
  /// The rank that holds an index, and how many it holds before that.
  std::pair<Index, Index> place_of(Index index) const;

 private:
  Index extent_;
  Index block_;
  Index alignment_;
  Index ranks_;
  /// With explicit lengths: where each run ends, and what its rank holds up to there.
  detail::Shape ends_;
  detail::Shape totals_;
};

/// Which shard has an element of a tensor, and where.
class ShardPlaces {
 public:
  /// `shards` must outlive this.
  ShardPlaces(const detail::Mesh& mesh, const detail::Distribution& distribution,
              const detail::NpyHeader& tensor, const std::vector<detail::ShardFile>& shards);

  /// Both numbers are in memory order.
  std::pair<int, Index> of(Index number) const;

 private:
  const std::vector<detail::ShardFile>& shards_;
  detail::ModeOrder order_;
  std::vector<DealtMode> modes_;
  /// A tile's number is the sum of its ranks in the modes times these.
  detail::Shape weights_;
  std::vector<int> shard_of_tile_;
};

/// Steps through the indices that one process holds, in a tile's memory order.
class HeldIndices {
 public:
  /// `rank` is within the mesh, or -1 for a rank outside it.
  HeldIndices(const detail::Mesh& mesh, int rank, const detail::Distribution& distribution,
              const detail::NpyHeader& tensor);

  bool done() const { return done_; }
  const detail::Shape& index() const { return index_; }
  void advance();
  /// Before the first advance.
  bool holds(const Index* index) const;

 private:
  std::vector<DealtMode> modes_;
  detail::Shape ranks_;
  detail::ModeOrder order_;
  detail::Shape first_;
  detail::Shape index_;
  bool done_ = false;
};

struct CheckResult {
  Index compared = 0;
  Index wrong = 0;
  detail::Shape first_wrong;
};

/// Compares `tile`, of `tile_size` elements in native byte order if there is a sum, with the
/// source. Moves must match bit for bit, integer sums exactly, and other sums within their rounding
/// bound.
CheckResult check_tile(const detail::NpyHeader& source, const SourceElements& elements,
                       const Options& options, HeldIndices held, const SourceElements& tile,
                       Index tile_size, const std::string& monoid = "sum");

}  // namespace redist::cli

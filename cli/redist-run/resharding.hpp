// From a folder of shards to other files, on any number of processes and in little memory.
//
// The result is cut into blocks. A process gathers one from the shards that hold it, and deals it
// to the files that want it. So every byte is read once and written once, and no data crosses MPI.
#pragma once

#include "io/box_io.hpp"
#include "io/shard_folder.hpp"
#include "plan/problem.hpp"

namespace redist::cli {

/// Files that hold the tiles of one partition. Their headers have its modes, in its order.
struct TileFiles {
  detail::Partition partition;
  std::vector<detail::ShardFile> files;
};

struct ReshardingRules {
  /// For sums. It is the files' own type, in this machine's byte order.
  detail::Algebra algebra;
  /// Multiplies each sum, if it is set.
  detail::Scalar factor;
  /// Whether all replicas are read, and must be equal.
  bool compares_replicas;
  detail::Index memory_limit;
};

class Resharding {
 public:
  /// `origins` gives the source's mode behind each of the result's. Throws InputError if the memory
  /// limit is too small. Both `source` and `tensor` must outlive this.
  Resharding(const TileFiles& source, const detail::NpyHeader& tensor, std::vector<int> origins,
             ReshardingRules rules);

  detail::Index blocks() const;
  detail::Index bytes_needed() const;
  /// Writes every `step`-th block from `first` on into files that have their headers and sizes.
  void run(detail::Index first, detail::Index step, const std::vector<TileFiles>& targets) const;

 private:
  class Worker;

  void choose_lengths(detail::Index elements);

  const TileFiles& source_;
  const detail::NpyHeader& tensor_;
  std::vector<int> origins_;
  ReshardingRules rules_;
  /// By the source's modes: the extents that are kept, and that are summed, with 1 for the others.
  detail::Shape kept_;
  detail::Shape summed_;
  detail::Shape lengths_;
  detail::Index io_bytes_;
};

}  // namespace redist::cli

#pragma once

#include <memory>

#include <span>
#include <vector>

#include "support/index.hpp"

namespace redist::detail {

/// Which ranks share a node. Nodes are numbered by their lowest rank. Cheap to copy.
class Nodes {
 public:
  /// All ranks share one.
  Nodes() = default;
  /// Ranks with equal labels share one.
  explicit Nodes(const std::vector<Index>& labels);

  /// These nodes of `ranks` ranks, also cut after every `length` ranks, unless that is 0.
  Nodes cut(int ranks, int length) const;

  int count() const { return table_ ? count_of(table_->starts) - 1 : 1; }
  int of(int rank) const { return table_ ? table_->node_of[rank] : 0; }

  /// For two nodes or more.
  std::span<const int> ranks_on(int node) const;

 private:
  struct Table {
    std::vector<int> node_of;
    /// Node j has ranks[starts[j]] up to ranks[starts[j + 1]], rising.
    std::vector<int> ranks;
    std::vector<int> starts;
  };

  std::shared_ptr<const Table> table_;
};

}  // namespace redist::detail

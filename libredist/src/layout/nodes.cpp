#include "layout/nodes.hpp"

#include <numeric>
#include <unordered_map>

namespace redist::detail {

Nodes::Nodes(const std::vector<Index>& labels) {
  Table table{.node_of = {}, .ranks = std::vector<int>(labels.size()), .starts = {0}};
  std::unordered_map<Index, int> numbers;
  for (const Index label : labels) {
    const auto [entry, is_new] = numbers.try_emplace(label, count_of(numbers));
    if (is_new) table.starts.push_back(0);
    table.node_of.push_back(entry->second);
    ++table.starts[entry->second + 1];
  }
  if (numbers.size() < 2) return;
  std::partial_sum(table.starts.begin(), table.starts.end(), table.starts.begin());
  std::vector<int> next = table.starts;
  for (int rank = 0; rank < count_of(labels); ++rank)
    table.ranks[next[table.node_of[rank]]++] = rank;
  table_ = std::make_shared<const Table>(std::move(table));
}

Nodes Nodes::cut(int ranks, int length) const {
  if (length == 0 || length >= ranks) return *this;
  std::vector<Index> labels(ranks);
  for (int rank = 0; rank < ranks; ++rank) labels[rank] = Index{rank / length} * count() + of(rank);
  return Nodes(labels);
}

std::span<const int> Nodes::ranks_on(int node) const {
  return {table_->ranks.begin() + table_->starts[node],
          table_->ranks.begin() + table_->starts[node + 1]};
}

}  // namespace redist::detail

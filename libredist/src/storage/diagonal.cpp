#include "storage/diagonal.hpp"

#include <algorithm>
#include <string>

namespace redist::detail {

Diagonal::Diagonal(std::string_view letters, const Shape& strides) : tensor_strides_(strides) {
  std::string once;
  for (int mode = 0; mode < count_of(letters); ++mode) {
    if (once.find(letters[mode]) == std::string::npos) once += letters[mode];
    modes_.resize(once.size());
    strides_.resize(once.size());
    modes_[once.find(letters[mode])].push_back(mode);
    strides_[once.find(letters[mode])] += strides[mode];
  }
}

void Diagonal::for_each_box(const Partition& tensor, const Coordinates& process,
                            const Shape& diagonal_strides,
                            const std::function<void(const Box&, Index, Index)>& visit) const {
  std::vector<int> ranks(tensor.order());
  for (int mode = 0; mode < tensor.order(); ++mode) ranks[mode] = tensor.rank(mode, process);
  Box box;
  // For each letter that is not an even loop, the offsets of the indices that all its modes have.
  std::vector<std::vector<std::pair<Index, Index>>> tables;
  for (std::size_t letter = 0; letter < modes_.size(); ++letter) {
    const std::vector<int>& modes = modes_[letter];
    const ModeMap& first = tensor.map(modes[0]);
    const int rank = ranks[modes[0]];
    if (first.count(rank) == 0) return;
    if (std::all_of(modes.begin(), modes.end(),
                    [&](int mode) { return tensor.map(mode) == first && ranks[mode] == rank; })) {
      box.add({first.count(rank), strides_[letter], diagonal_strides[letter]});
      continue;
    }
    auto& table = tables.emplace_back();
    for (Index local = 0; local < first.count(rank); ++local) {
      const Index global = first.global_index(rank, local);
      Index offset = 0;
      const bool is_held = std::all_of(modes.begin(), modes.end(), [&](int mode) {
        const ModeMap& map = tensor.map(mode);
        if (mode != modes[0] && map.owner(global) != ranks[mode]) return false;
        offset += (mode == modes[0] ? local : map.count_below(ranks[mode], global)) *
                  tensor_strides_[mode];
        return true;
      });
      if (is_held) table.emplace_back(offset, local * diagonal_strides[letter]);
    }
  }
  const std::function<void(std::size_t, Index, Index)> walk = [&](std::size_t table, Index from,
                                                                  Index to) {
    if (table == tables.size()) return visit(box, from, to);
    for (const auto& [in_tensor, in_diagonal] : tables[table])
      walk(table + 1, from + in_tensor, to + in_diagonal);
  };
  walk(0, 0, 0);
}

}  // namespace redist::detail

#include "contract/compile/compact_distribution.hpp"

#include <algorithm>

#include "layout/mode_map.hpp"

namespace redist::detail {

void CompactDistribution::move(int mesh_mode, int place, bool to_front) {
  const int from = lists.place[mesh_mode];
  const int gap = lists.position[mesh_mode];
  lists.put(mesh_mode, Arrangement::kReplicated);
  forms[mesh_mode] = 0;
  int length = 0;
  for (int other = 0; other < kMaxMeshOrder; ++other) {
    if (!lists.distributes(other) || (lists.place[other] != from && lists.place[other] != place))
      continue;
    forms[other] = 0;
    if (lists.place[other] == from && lists.position[other] > gap) --lists.position[other];
    if (lists.place[other] != place) continue;
    ++length;
    if (to_front) ++lists.position[other];
  }
  lists.put(mesh_mode, place, to_front ? 0 : length);
}

void CompactDistribution::swap(int a, int b) {
  std::swap(lists.place[a], lists.place[b]);
  std::swap(lists.position[a], lists.position[b]);
  for (int other = 0; other < kMaxMeshOrder; ++other) {
    if (lists.place[other] == lists.place[a] || lists.place[other] == lists.place[b])
      forms[other] = 0;
  }
}

void CompactDistribution::keep_forms_of(std::string_view indices, std::string_view kept) {
  for (int mode = 0; mode < kMaxMeshOrder; ++mode) {
    if (forms[mode] != 0 && !has(kept, indices[lists.place[mode]])) forms[mode] = 0;
  }
}

CompactDistribution renamed(const CompactDistribution& compact, std::string_view from,
                            std::string_view to) {
  CompactDistribution result = compact;
  for (int mode = 0; mode < kMaxMeshOrder; ++mode) {
    if (compact.lists.place[mode] == Arrangement::kAbsent) continue;
    const std::size_t place = compact.lists.distributes(mode)
                                  ? to.find(from[compact.lists.place[mode]])
                                  : std::string_view::npos;
    if (place != std::string_view::npos) {
      result.lists.place[mode] = static_cast<std::uint8_t>(place);
    } else {
      result.lists.put(mode, Arrangement::kReplicated);
      result.forms[mode] = 0;
    }
  }
  return result;
}

MeshModes summing_modes(const CompactDistribution& compact, const Operation& operation) {
  MeshModes modes = 0;
  for (int mode = 0; mode < kMaxMeshOrder; ++mode) {
    if (compact.lists.distributes(mode) &&
        compact.lists.place[mode] >= operation.target().indices.size())
      modes |= mesh_mode(mode);
  }
  return modes;
}

bool stays_in_place(const Operation& operation, const CompactDistribution& compact, int operand,
                    const std::vector<CompactDistribution>& tensors) {
  const Mention& mention = operation.tensors[operand];
  // A target's stopover has that further mode.
  const std::string stored = mention.stored_indices(true) + kTermIndex;
  return renamed(compact, operation.indices(), mention.indices) ==
         renamed(tensors[mention.tensor], stored, mention.indices);
}

std::array<int, 3> product_grid(const CompactDistribution& compact, const Operation& operation,
                                const Mesh& mesh) {
  const std::string& result = operation.target().indices;
  std::array sizes{1, 1, mesh.size_of_set(summing_modes(compact, operation))};
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (compact.lists.place[mode] >= result.size()) continue;
    const char index = result[compact.lists.place[mode]];
    if (!has(operation.tensors[2].indices, index)) sizes[0] *= mesh.size(mode);
    if (!has(operation.tensors[1].indices, index)) sizes[1] *= mesh.size(mode);
  }
  return sizes;
}

CompactDistribution DistributionCoder::of(const Distribution& distribution) {
  CompactDistribution result{arrangement_of(distribution, mesh_)};
  for (int mode = 0; mode < mesh_.order(); ++mode) {
    if (!result.lists.distributes(mode)) continue;
    ModeDistribution form = distribution.modes[result.lists.place[mode]];
    form.over.clear();
    const auto number = std::find(forms_.begin(), forms_.end(), form) - forms_.begin();
    if (number == count_of(forms_)) forms_.push_back(form);
    result.forms[mode] = static_cast<std::uint16_t>(number);
  }
  return result;
}

Distribution DistributionCoder::spell(const CompactDistribution& compact, int order) const {
  Distribution result{.pinned = compact.lists.list(Arrangement::kPinned)};
  for (int mode = 0; mode < order; ++mode) {
    const ModeList over = compact.lists.list(mode);
    result.modes.push_back(forms_[over.empty() ? 0 : compact.forms[over[0]]]);
    result.modes.back().over = over;
  }
  return result;
}

double DistributionCoder::tile(const CompactDistribution& compact, const Shape& shape) const {
  std::array<int, kMaxTensorOrder> ranks;
  std::array<int, kMaxTensorOrder> forms;
  std::fill_n(ranks.begin(), shape.size(), 1);
  for (int mode = 0; mode < mesh_.order(); ++mode) {
    if (!compact.lists.distributes(mode)) continue;
    ranks[compact.lists.place[mode]] *= mesh_.size(mode);
    forms[compact.lists.place[mode]] = compact.forms[mode];
  }
  double size = 1;
  for (std::size_t mode = 0; mode < shape.size(); ++mode) {
    Index count = shape[mode];
    if (ranks[mode] > 1) {
      count = forms[mode] == 0 ? ceil_div(count, ranks[mode])
                               : ModeMap(forms_[forms[mode]], ranks[mode], count).largest_count();
    }
    size *= static_cast<double>(count);
  }
  return size;
}

}  // namespace redist::detail

#include "rules/arrangement.hpp"

#include <algorithm>

namespace redist::detail {

ModeList Arrangement::list(int of_place) const {
  ModeList modes;
  for (int mode = 0; mode < kMaxMeshOrder; ++mode) {
    if (place[mode] == of_place) modes.push_back(mode);
  }
  if (of_place < kReplicated) {
    std::sort(modes.begin(), modes.end(), [&](int a, int b) { return position[a] < position[b]; });
  }
  return modes;
}

Arrangement arrangement_of(const Distribution& distribution, const Mesh& mesh) {
  Arrangement result;
  result.place.fill(Arrangement::kAbsent);
  for (const int mode : list_of(mesh.proper_modes())) result.put(mode, Arrangement::kReplicated);
  for (int place = 0; place < distribution.order(); ++place) {
    int position = 0;
    for (const int mode : distribution.modes[place].over) {
      if (mesh.size(mode) > 1) result.put(mode, place, position++);
    }
  }
  for (const int mode : distribution.pinned) {
    if (mesh.size(mode) > 1) result.put(mode, Arrangement::kPinned);
  }
  return result;
}

}  // namespace redist::detail

#pragma once

#include <array>
#include <cstdint>

#include "layout/distribution.hpp"

namespace redist::detail {

/// The mesh modes of a distribution in a few bytes: the form that rules are matched on. Mesh modes
/// of size 1 are left out, and so are block sizes and roots.
struct Arrangement {
  /// Places beyond the tensor modes.
  static constexpr std::uint8_t kReplicated = kMaxTensorOrder;
  static constexpr std::uint8_t kPinned = kMaxTensorOrder + 1;
  /// Pinned anew by a rule, and so possibly at another root than at the start.
  static constexpr std::uint8_t kRepinned = kMaxTensorOrder + 2;
  static constexpr std::uint8_t kAbsent = kMaxTensorOrder + 3;

  /// For each mesh mode, the tensor mode that it distributes, or one of the above.
  std::array<std::uint8_t, kMaxMeshOrder> place{};
  /// Its position in that tensor mode's list; otherwise 0.
  std::array<std::uint8_t, kMaxMeshOrder> position{};
  /// Tensor modes that have been summed away.
  TensorModes summed = 0;

  bool distributes(int mode) const { return place[mode] < kReplicated; }
  bool pins(int mode) const { return place[mode] == kPinned || place[mode] == kRepinned; }
  void put(int mode, int new_place, int new_position = 0) {
    place[mode] = static_cast<std::uint8_t>(new_place);
    position[mode] = static_cast<std::uint8_t>(new_position);
  }
  /// The mesh modes in one place: in their order for a tensor mode, otherwise rising.
  ModeList list(int of_place) const;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees one in the comparison with 0.
  auto operator<=>(const Arrangement&) const = default;
};

Arrangement arrangement_of(const Distribution& distribution, const Mesh& mesh);

}  // namespace redist::detail

// Distributions in a few bytes, for a search that tries very many.
#pragma once

#include <string_view>
#include <vector>

#include "rules/arrangement.hpp"

namespace redist::detail {

struct Placing {
  /// Its places are a tensor's modes, or an operation's indices.
  Arrangement lists;
  /// By mesh mode, how its list deals: a number in Placings, where 0 is elemental.
  std::array<std::uint16_t, kMaxMeshOrder> forms{};

  bool operator==(const Placing&) const = default;

  /// Moves a mesh mode into a list, or to kReplicated. Both lists become elemental.
  void move(int mesh_mode, int place, bool to_front = false);
  void swap(int a, int b);
};

/// The same by other letters. The mesh modes of letters that `to` lacks replicate, as pinned ones
/// do.
Placing renamed(const Placing& placing, std::string_view from, std::string_view to);

class Placings {
 public:
  explicit Placings(Mesh mesh) : mesh_(std::move(mesh)) {}

  const Mesh& mesh() const { return mesh_; }
  Placing of(const Distribution& distribution);
  /// Pinned at root 0.
  Distribution spell(const Placing& placing, int order) const;
  /// The largest.
  double tile(const Placing& placing, const Shape& shape) const;

 private:
  Mesh mesh_;
  std::vector<ModeDistribution> forms_{ModeDistribution{}};
};

}  // namespace redist::detail

// How a tensor's elements are kept. Every estimate of bytes or of work asks this.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "redist/element.hpp"
#include "support/index.hpp"

namespace redist::detail {

/// The share of a sparse tensor's points that are expected to have a nonzero. A dense one has none.
using Density = std::optional<Amount>;

/// Of a shape whose volume may pass 64 bits.
Amount points_in(const Shape& shape);
/// Up to a power of 4. Plans go by this, so they last until a count has changed much.
Index rounded_count(Index nonzeros);

/// In elements, for a contiguous tile.
Shape strides_of(const Shape& extents, const std::vector<int>& memory_order);

/// Dense, where every point of a tile has its element, in contiguous memory or at the caller's
/// strides; or sparse.
class Storage {
 public:
  /// Contiguous, in an order that is the compiler's to choose.
  Storage() = default;
  static Storage contiguous(std::vector<int> memory_order);
  /// Mode 0 fastest.
  static Storage contiguous(int order);
  static Storage strided(const Shape& strides);
  static Storage sparse(Amount density);
  /// With the count rounded.
  static Storage sparse(Index nonzeros, const Shape& shape);

  /// The modes, from the fastest in memory.
  const std::optional<std::vector<int>>& memory_order() const { return memory_order_; }
  /// For a tile of these extents. Those of the caller's memory are only typical of all ranks.
  Shape strides(const Shape& extents) const;

  const Density& density() const { return density_; }

  // Of dense storage.
  double bytes(double points, Element element) const {
    return points * static_cast<double>(element.size);
  }
  /// What to set aside for a box, whatever it holds.
  Index capacity(Index points, Element element) const {
    return saturating_product(points, element.size);
  }

  /// All that compiling depends on.
  std::string key() const;

 private:
  std::optional<std::vector<int>> memory_order_;
  Shape strides_;
  Density density_;
};

}  // namespace redist::detail

// A distribution as it is written, before a shape gives it meaning.
#pragma once

#include <string>
#include <vector>

#include "layout/mesh.hpp"

namespace redist::detail {

enum class Dealing {
  cyclic,   ///< (0), (0):32
  block,    ///< (0):block
  lengths,  ///< (0):{3,3,2,2}, in one round of the ranks or in several
};

/// How the indices of one tensor mode are dealt to processes.
struct ModeDistribution {
  ModeList over{};
  Dealing dealing = Dealing::cyclic;
  Index block = 1;
  Index alignment = 0;
  std::vector<Index> lengths{};

  bool operator==(const ModeDistribution&) const = default;
};

struct Distribution {
  std::vector<ModeDistribution> modes{};
  /// Only processes of rank `root` within `pinned` hold data (Definition 7).
  ModeList pinned{};
  int root = 0;

  int order() const { return count_of(modes); }
  MeshModes distributed() const;
  /// The proper mesh modes that neither distribute nor are pinned.
  MeshModes replicated(const Mesh& mesh) const;

  bool operator==(const Distribution&) const = default;
};

/// Mesh modes go by the names that `named` has for them, if any.
std::string to_string(const ModeList& modes, const Mesh& named = {});
std::string to_string(const Shape& shape);
/// The canonical spelling, leaving out the tensor modes in `omitted`.
std::string to_string(const Distribution& distribution, TensorModes omitted = 0,
                      const Mesh& named = {});

}  // namespace redist::detail

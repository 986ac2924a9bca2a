// Sends nonzeros to the ranks that hold their indices.
#pragma once

#include <functional>

#include "exec/request.hpp"
#include "sparse/nonzeros.hpp"

namespace redist::detail {

/// Collective. Throws on all ranks unless each may have so many more bytes.
using Claim = std::function<void(Index bytes)>;

/// Nonzeros that lie somewhere on a grid, and add up to a tensor.
struct ScatteredTerms {
  SharedNonzeros own;
  /// Processes that differ only in these have the same ones.
  MeshModes replicated = 0;
  /// If they lie as a tensor's would, its partition, without the mesh modes that share out sums.
  std::optional<Partition> partition{};
  bool are_tidy = false;

  /// With mode m taken from mode origins[m]. Those left out are added up.
  ScatteredTerms rearranged(const std::vector<int>& origins) const;
};

/// Collective; fails together. By rank, those of `own` that go there, and the places of the ones
/// that come from there.
SharedNonzeros exchange(const Communicator& everyone, const Nonzeros& own,
                        const std::vector<Interval>& sent, const std::vector<Interval>& places);

/// Whether each process holds the same indices under both.
bool hold_alike(const Partition& a, const Partition& b);

/// Collective; fails together. This rank's tile of their sum, tidy. All replicas add the same terms
/// in the same order. Without an algebra, it is only sorted.
SharedNonzeros gather_tile(const GridState& grid, ScatteredTerms terms, const GridState& to_grid,
                           const Partition& to, const Algebra* algebra, const Claim& claim);

}  // namespace redist::detail

// Between a tensor's tiles and a copy of some of it on each rank. Two ranks exchange one piece,
// however many blocks it has, a slab at a time.
#pragma once

#include "sectors/piece.hpp"
#include "sectors/tables.hpp"
#include "transport/grid_state.hpp"

namespace redist::detail {

/// By fold, the tuples that a copy has. Without any list, there is no copy.
using CopiedTuples = std::optional<std::vector<SectorNumbers>>;

/// All of a tensor, or what a process holds of it.
CopiedTuples tuples_of(const SectorLayout& layout, const std::optional<Coordinates>& holder = {});

class SectorExchange {
 public:
  enum class Replica { nearest, first };

  /// Collective; fails together. Each rank tells the holders what its copy has. The first two must
  /// outlive this.
  SectorExchange(const GridState& grid, const SectorLayout& layout, const CopiedTuples& wanted,
                 Replica replica, const Algebra& algebra, std::shared_ptr<Pool> staging);

  const SectorTile& copy_sizes() const { return copy_sizes_; }

  // Collective.
  void fetch(const PlacedTile& tile, const PlacedTile& copy) const;
  /// Adds all ranks' copies to the tiles, in the same order every time.
  void add_back(const PlacedTile& copy, const PlacedTile& tile) const;

 private:
  struct Partner {
    int rank;
    SectorPiece piece;
  };
  using Requests = std::vector<std::vector<std::int32_t>>;

  /// By rank.
  Requests find_holders(const std::vector<SectorNumbers>& wanted, Replica replica);
  void take_requests(const Requests& own);
  void stream(const std::vector<Partner>& outgoing, const PlacedTile& from,
              const std::vector<Partner>& incoming, const PlacedTile& to, bool adds) const;

  const GridState& grid_;
  const SectorLayout& layout_;
  Copier copier_;
  std::shared_ptr<Pool> staging_;
  /// In elements.
  Index slab_;
  SectorTile copy_sizes_;
  /// The pieces of this rank's copy, and those of its tile that others' copies have. Both are in
  /// the order of (the copy's rank - the tile's rank) modulo all ranks.
  std::vector<Partner> holders_;
  std::vector<Partner> copiers_;
};

}  // namespace redist::detail

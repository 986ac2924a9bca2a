// Runs one operation on tensors in sectors, as it was chosen.
#pragma once

#include "sectors/choice.hpp"
#include "sectors/exchange.hpp"
#include "sectors/panel_copier.hpp"

namespace redist::detail {

/// One panel of each operand. Each is contiguous.
struct PanelSet {
  ByGroup<Index> lengths{1, 1, 1, 1};
  /// By operand, in elements; 0 for the group that it lacks.
  std::array<ByGroup<Index>, 3> strides{};
  std::array<std::byte*, 3> data{};
};

/// The arithmetic, which is the caller's.
struct PanelWork {
  /// Adds to the target's panel, or replaces it. Without this, the input is copied.
  std::function<void(const PanelSet&, bool adds)> compute{};
  /// If set, it gets an input's panel once that is gathered, and the target's before it is
  /// scattered.
  std::function<void(int operand, std::byte* panel, Index count)> convert{};
  /// They may throw.
  bool may_fail = false;
};

/// What a step finds for an operand.
struct StepMemory {
  PlacedTile tile{};
  /// A whole copy; or without sizes, room for a partial one. One that outgrows it gets its own.
  PlacedTile copy{};
  Index room = 0;
};

struct SectorPools {
  std::shared_ptr<Pool> staging = std::make_shared<Pool>();
  std::shared_ptr<Pool> panels = std::make_shared<Pool>();
};

class SectorStep {
 public:
  /// Collective; fails together. The first three must outlive this.
  SectorStep(const GridState& grid, const SectorOperation& operation, const SectorChoice& choice,
             SectorPools pools);

  /// Collective. `memory` is by operand.
  void run(const std::vector<StepMemory>& memory, const PanelWork& work);

 private:
  /// Collective. Returns, by operand, whether its partial copy is another than in the turn before.
  std::array<bool, 3> prepare(Index turn);
  std::vector<FoldTable> tables_for(int operand, const std::vector<FoldPart>& parts,
                                    CopiedTuples& copied) const;
  /// The number of the turns in which this operand's tuples stay the same.
  Index period_of(int operand) const;
  PlacedTile partial_copy(int operand, const StepMemory& memory, bool is_new);
  void multiply(const ChargeProduct& product, const std::vector<PlacedTile>& tiles,
                const PanelWork& work);

  const GridState& grid_;
  const SectorOperation& operation_;
  const SectorChoice& choice_;
  SectorPools pools_;
  PanelOrders orders_;
  bool works_;
  Index turns_;
  /// From the target's first replica to the others, if terms are added there.
  std::optional<SectorExchange> replicas_;

  // Of the turn at hand. With only one, they are made once.
  std::vector<ChargeProduct> products_;
  std::vector<PanelCopier> copiers_;
  std::array<std::optional<SectorExchange>, 3> exchanges_;
  std::array<Pool, 3> outgrown_;
  /// By operand, in the pool.
  std::array<Index, 3> panel_offsets_{};
};

/// Sets a tile, or a copy, to the algebra's zero.
void clear_tile(const SectorLayout& layout, const PlacedTile& tile, const Algebra& algebra);

}  // namespace redist::detail

// Runs compiled steps. All data movement is the engine's.
#pragma once

#include <map>

#include "contract/compile/compile.hpp"
#include "exec/engine.hpp"
#include "refold/refolder.hpp"

namespace redist::detail {

/// Where a tile, or a block of one, lies.
struct StridedTile {
  std::byte* data = nullptr;
  /// In elements. Without any, it is contiguous as its storage says.
  Shape strides{};
};

class Runner {
 public:
  /// Collective; fails together. Runners may share their pools, and their arena if they hoist
  /// nothing.
  Runner(std::shared_ptr<GridState> grid, Compiled compiled, std::shared_ptr<Pool> arena,
         Pools pools);

  const Compiled& compiled() const { return compiled_; }

  /// Collective. `operations` are those that were compiled, or ones that differ only in their
  /// factors and functions. `tiles` are by tensor; those of temporaries are ignored.
  void run(const std::vector<Operation>& operations, const std::vector<StridedTile>& tiles);

 private:
  using Block = std::vector<Interval>;

  StridedTile tile_of(int tensor) const;
  StridedTile block_of(const Mention& mention, const CompiledStep& step, const Block& block) const;
  Engine& engine_for(const CompiledStep& step, int operand, const Block& block);
  /// Between an operand's tensor and its buffer, which holds this block.
  void move_block(const CompiledStep& step, int operand, const Block& block, StridedTile buffer,
                  std::optional<Refolder>& refolder);
  void run_blocks(const CompiledStep& step, const Operation& recorded);
  void copy_diagonal(const Operation& operation) const;

  std::shared_ptr<GridState> grid_;
  Compiled compiled_;
  const Statements& statements_;
  std::shared_ptr<Pool> arena_;
  Pools pools_;
  /// By tensor.
  std::vector<LayoutState> layouts_;
  std::vector<StridedTile> tiles_;
  /// By what they move, so that equal moves share one.
  std::map<std::string, std::unique_ptr<Engine>> engines_;
  bool has_run_ = false;
};

}  // namespace redist::detail

// Runs compiled steps. All data movement is the engine's.
#pragma once

#include <map>

#include "contract/run/runnable.hpp"
#include "exec/engine.hpp"
#include "refold/refolder.hpp"

namespace redist::detail {

class Runner : public Runnable {
 public:
  /// Collective; fails together. Runners may share their pools, and their arena if they hoist
  /// nothing.
  Runner(std::shared_ptr<GridState> grid, Compiled compiled, std::shared_ptr<Pool> arena,
         Pools pools);

  void run(const std::vector<Operation>& operations,
           const std::vector<StridedTile>& tiles) override;

  std::string description() const override { return describe(compiled_); }
  double flops() const override { return compiled_.flops(); }
  NodeMeshChoice placement() const override { return compiled_.placement(); }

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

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

  /// One block of a step, as this rank computes it.
  struct LocalBlock {
    Block block;
    Shape extents;
    LocalTiles tiles{};
    std::vector<Shape> strides{};
    /// Whether it has the first terms of its part of the target, and the last.
    bool starts_sum = true;
    bool ends_sum = true;
  };
  /// What lasts from block to block, by operand.
  struct Buffers {
    /// The indices that the latest buffer holds, and which of the two that is.
    std::array<std::optional<Block>, 3> held;
    std::array<int, 3> sides{};
    std::array<std::optional<Refolder>, 3> refolders;
  };

  StridedTile tile_of(int tensor) const;
  StridedTile block_of(const Mention& mention, const CompiledStep& step, const Block& block) const;
  Engine& engine_for(const CompiledStep& step, int operand, const Block& block);
  /// Between an operand's tensor and its buffer, which holds this block.
  void move_block(const CompiledStep& step, int operand, const Block& block, StridedTile buffer,
                  std::optional<Refolder>& refolder);
  LocalBlock load_block(const CompiledStep& step, Index number, Buffers& buffers);
  void store_block(const CompiledStep& step, const LocalBlock& local, Buffers& buffers);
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

// Runs a program on tensors in sectors.
#pragma once

#include <deque>

#include "contract/compile/sector_program.hpp"
#include "contract/run/runnable.hpp"
#include "sectors/step.hpp"

namespace redist::detail {

class SectorRunner : public Runnable {
 public:
  /// Collective; fails together. Runners may share their arena and their pools.
  SectorRunner(std::shared_ptr<GridState> grid, SectorProgram program, std::shared_ptr<Pool> arena,
               const SectorPools& pools);

  void run(const std::vector<Operation>& operations,
           const std::vector<StridedTile>& tiles) override;

  std::string description() const override { return describe(program_); }
  double flops() const override { return program_.flops(); }
  /// Its exchanges keep to no mesh modes, so there is no better one.
  NodeMeshChoice placement() const override { return {}; }

 private:
  PlacedTile whole_copy(int copy) const;
  void run_step(int number, const Operation& recorded, const std::vector<PlacedTile>& tiles);

  std::shared_ptr<GridState> grid_;
  SectorProgram program_;
  std::shared_ptr<Pool> arena_;
  /// By tensor.
  std::vector<SectorTile> sizes_;
  /// By whole copy. Those of one tensor share theirs.
  std::vector<std::shared_ptr<const SectorExchange>> exchanges_;
  std::deque<SectorStep> steps_;
};

}  // namespace redist::detail

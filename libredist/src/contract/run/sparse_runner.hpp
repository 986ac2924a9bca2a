// Runs the parts of a program with sparse tensors, and keeps the temporaries that they share.
#pragma once

#include "contract/compile/sparse_program.hpp"
#include "contract/run/runner.hpp"

namespace redist::detail {

class SparseRunner : public Runnable {
 public:
  /// Collective; fails together.
  SparseRunner(std::shared_ptr<GridState> grid, SparseProgram program, std::shared_ptr<Pool> arena,
               Pools pools);

  void run(const std::vector<Operation>& operations,
           const std::vector<StridedTile>& given) override;

  std::string description() const override { return describe(program_); }
  double flops() const override { return program_.flops(); }
  NodeMeshChoice placement() const override { return {}; }

 private:
  Index dense_bytes(int tensor) const;
  Index held_bytes(const std::vector<StridedTile>& tiles) const;
  void run_dense_part(int number, const std::vector<Operation>& operations,
                      const std::vector<StridedTile>& tiles);

  std::shared_ptr<GridState> grid_;
  SparseProgram program_;
  std::shared_ptr<Pool> arena_;
  Pools pools_;
  // By part.
  std::vector<std::unique_ptr<Runner>> runners_;
  std::vector<std::vector<std::unique_ptr<Engine>>> engines_;
};

}  // namespace redist::detail

// A box of a sparse step's points. It brings the operands' parts to where the step needs them.
#pragma once

#include "contract/compile/sparse_step.hpp"
#include "contract/run/memory_budget.hpp"
#include "contract/run/runnable.hpp"
#include "exec/engine.hpp"
#include "sparse/dense_tile.hpp"
#include "sparse/tile.hpp"

namespace redist::detail {

/// What the blocks of one run of a step share.
struct SparseRun {
  std::shared_ptr<GridState> grid;
  const Statements& statements;
  const SparseStep& step;
  /// With this run's factor and function.
  const Operation& operation;
  /// By tensor.
  const std::vector<StridedTile>& tiles;
  /// For buffers, where there is no memory limit.
  Pool& arena;
  const Pools& pools;
  /// By operand, kept for later runs.
  std::vector<std::unique_ptr<Engine>>& engines;
  MemoryBudget budget;

  const TensorInfo& tensor(int operand) const { return statements.tensor_of(operation, operand); }
  const std::string& indices(int operand) const { return operation.tensors[operand].indices; }
  /// Each once.
  std::string letters(int operand) const { return joined(indices(operand)); }
  /// Null if it is dense.
  SparseTile* sparse(int operand) const { return tiles[operation.tensors[operand].tensor].sparse; }
  /// A dense operand's letters, from the fastest in memory.
  std::string by_speed(int operand) const;
};

/// All that communicates here is collective, and fails together.
class SparseBlock {
 public:
  /// `box` is by the step's indices.
  SparseBlock(SparseRun& run, std::vector<Interval> box);

  SparseRun& run() const { return run_; }
  /// This rank's indices of the box.
  LocalBox local(const std::string& letters) const;
  /// A dense target has earlier terms here.
  bool adds() const;
  /// Runs `work` on the ranks of the mesh.
  void work(const std::function<void()>& work) const;

  /// Of a sparse input, with its modes in the order of `letters`: sorted, and of the type that the
  /// operation takes unless it is only a pattern.
  SharedNonzeros nonzeros(int operand, const std::string& letters, bool is_pattern = false);
  /// What `make` makes of them, in at most `bytes`. Without a memory limit the tensor keeps it
  /// until it changes, so `name` must tell all that `make` depends on.
  template <class Form, class Make>
  std::shared_ptr<const Form> form(int operand, const std::string& letters, const std::string& name,
                                   const std::function<Index(const Nonzeros&)>& bytes,
                                   const Make& make) {
    return std::static_pointer_cast<const Form>(any_form(
        operand, letters, name, bytes,
        [&](SharedNonzeros own) { return std::make_shared<const Form>(make(std::move(own))); }));
  }

  /// By operand, those of the dense inputs, and if asked, a place for the target's terms.
  std::vector<std::optional<DenseTile>> dense_tiles(bool with_target);
  /// From that place to the target, unless it is the target's own.
  void write_back(const DenseTile& terms);
  /// The box's part of a dense tensor's own tile.
  DenseTile own_tile(int operand) const;

 private:
  std::shared_ptr<const void> any_form(
      int operand, const std::string& letters, const std::string& name,
      const std::function<Index(const Nonzeros&)>& bytes,
      const std::function<std::shared_ptr<const void>(SharedNonzeros)>& make);
  std::vector<Interval> box_of(const std::string& letters) const {
    return picked(box_, step_.indices, letters);
  }
  bool is_buffered(int operand) const;
  std::unique_ptr<Engine> engine_for(int operand) const;
  void move(int operand, const DenseTile& buffer);

  SparseRun& run_;
  const SparseStep& step_;
  const GridState& grid_;
  std::vector<Interval> box_;
  bool is_whole_;
  /// For buffers under a memory limit.
  Pool own_arena_;
};

/// Nonzeros on the ranks that made them, with a mode for each letter.
struct Terms {
  /// Tidy.
  SharedNonzeros own;
  std::string letters;
};

/// In sparse_kernels.cpp. The block's terms, without the formula's alpha; or none, if they have
/// been written to a dense target.
std::optional<Terms> compute(SparseBlock& block);

}  // namespace redist::detail

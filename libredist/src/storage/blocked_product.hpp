// A matrix product in any algebra, arranged as a fast GEMM is. Blocks of both matrices are packed
// into panels that stay in the caches, and a micro-kernel multiplies each pair of panels.
#pragma once

#include "copy/copier.hpp"
#include "layout/mode_map.hpp"
#include "storage/local_kernels.hpp"
#include "support/buffer.hpp"

namespace redist::detail {

class BlockedProduct {
 public:
  /// For the matrices of `shape`, at any strides. `formula` must outlive this.
  BlockedProduct(const Formula& formula, const LocalLoops& shape);

  void run(const LocalTiles& tiles, bool accumulates) const;

 private:
  /// One of the two inputs, along its own index.
  struct Side {
    int tensor;
    LocalAxis axis;
    Copier copier;
    /// The indices in a panel, and in a block.
    Index width = 1;
    Index block = 1;
    Buffer panels{};

    std::byte* panel(Index first, Index terms) const {
      return panels.data() + first * terms * copier.element_size();
    }
  };

  /// Says whether the micro-kernel accepts the block.
  bool pack(const Side& side, const std::byte* tile, Interval own, Interval terms) const;
  void multiply_blocks(Index rows, Index columns, Index terms, bool by_kernel, std::byte* target,
                       bool accumulates) const;
  void multiply_by_rows(Index rows, Index columns, Index terms, const std::byte* a,
                        const std::byte* b, std::byte* sums) const;

  const Formula& formula_;
  const MicroKernel* kernel_;
  Copier writer_;
  LocalAxis terms_;
  Side left_;
  Side right_;
  Index depth_;
  int threads_ = 1;
  /// For each thread: the sums of two panels, and a column of terms.
  Index scratch_bytes_;
  Buffer scratch_;
};

}  // namespace redist::detail

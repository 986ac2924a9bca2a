#pragma once

#include "contract/compile/compile.hpp"

namespace redist::detail {

/// Where a tile, or a block of one, lies.
struct StridedTile {
  std::byte* data = nullptr;
  /// In elements. Without any, it is contiguous as its storage says.
  Shape strides{};
  /// In their place, if the tensor is sparse.
  SparseTile* sparse = nullptr;
};

/// Compiled statements, with what they need on this rank.
class Runnable {
 public:
  Runnable() = default;
  Runnable(const Runnable&) = delete;
  Runnable& operator=(const Runnable&) = delete;
  virtual ~Runnable() = default;

  /// Collective. `operations` are those that were compiled, or ones that differ only in their
  /// factors and functions. `tiles` are by tensor; those of temporaries are ignored.
  virtual void run(const std::vector<Operation>& operations,
                   const std::vector<StridedTile>& tiles) = 0;

  virtual std::string description() const = 0;
  virtual double flops() const = 0;
  virtual NodeMeshChoice placement() const = 0;
};

}  // namespace redist::detail

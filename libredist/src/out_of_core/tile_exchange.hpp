// The moves of tiles between ranks. Each is one stage of the engine, on a tile's elements in a row.
#pragma once

#include "exec/stage.hpp"
#include "out_of_core/scheme.hpp"

namespace redist::detail {

/// All its functions are collective. The grid has one mode.
class TileExchange {
 public:
  TileExchange(GridState& grid, const FileProduct& product, const Scheme& scheme,
               const Options& options);

  /// In place: A's tile for that of the next mesh column, or B's for that of the next row.
  void shift(int tensor, std::byte* tile);
  // Of the scheme's common tensor.
  void allgather(const std::byte* share, std::byte* tile);
  void reduce_scatter(const std::byte* tile, std::byte* share, bool accumulates);

  Index bytes_sent() const { return sent_; }

 private:
  void run(int tensor, const std::byte* from, std::byte* to, const Scaling* scaling = nullptr);

  const Scheme& scheme_;
  Index element_size_;
  /// By tensor.
  std::array<std::unique_ptr<Stage>, 3> stages_;
  Index sent_ = 0;
};

}  // namespace redist::detail

// Runs the loops of one scheme.
#pragma once

#include "out_of_core/tile_store.hpp"
#include "transport/grid_state.hpp"

namespace redist::detail {

struct NestSetting {
  GridState& grid;
  const Options& options;
  const std::string& scratch_folder;
  /// At least memory_of(product, scheme) bytes.
  std::byte* memory;
  /// With the part of the loops that is done.
  std::function<void(double)> progress;
};

/// Collective; fails together. Returns what this rank has counted.
Traffic run_nest(const FileProduct& product, const Scheme& scheme,
                 const std::vector<OpenTensor>& tensors, const NestSetting& setting);

}  // namespace redist::detail

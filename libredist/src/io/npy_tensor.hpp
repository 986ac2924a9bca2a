// Distributed tensors in .npy files.
//
// In rounds, each rank reads or writes a few contiguous MiB, and the engine moves them between the
// file's layout and the tensor's. A rank holds only its tile beside that.
//
// Tiles are contiguous in the file's order, C or Fortran, and keep the file's byte order.
#pragma once

#include <string>

#include "exec/engine.hpp"
#include "io/draft.hpp"

namespace redist::detail {

/// What a rank reads or writes in one round.
inline constexpr Index kRoundBytes = Index{4} << 20;

// Collective; they fail together.
void read_npy_tile(const File& file, const NpyHeader& header, const LayoutState& layout,
                   std::byte* tile, Index round_bytes = kRoundBytes);
/// Writes the header too; `format` gives its dtype and order.
void write_npy_tensor(const Draft& draft, NpyHeader format, const LayoutState& layout,
                      const std::byte* tile, Index round_bytes = kRoundBytes);

/// Not collective: one rank's array as a whole file, which it closes.
void write_npy_array(File& file, const NpyHeader& header, const std::byte* data);

}  // namespace redist::detail

// Distributed tensors in Matrix Market and FROSTT files. All here is collective, and fails
// together.
#pragma once

#include "io/draft.hpp"
#include "io/sparse_scan.hpp"
#include "sparse/tile.hpp"

namespace redist::detail {

/// In rounds, each rank parses a few MiB of the text, and keeps those elements. Rank 0 inflates a
/// compressed file for all. `claim` is told each rank's bytes so far.
SparseFile read_sparse_file(const Communicator& everyone, const std::string& path,
                            const std::optional<Shape>& shape = {}, const Claim& claim = {});

/// Moves the elements into a tile, which may lack modes of extent 1. Repeats add up in ordinary
/// arithmetic, and only the zeros of the tile's algebra are dropped.
void fill_tile(SparseFile file, SparseTile& tile);

/// Sorted by index, so the file does not depend on the layout. `path` gives its format.
void write_sparse_file(const Draft& draft, const std::string& path, const SparseTile& tile);

}  // namespace redist::detail

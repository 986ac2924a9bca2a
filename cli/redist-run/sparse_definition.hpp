// --check for a sparse source. Each rank reads all of the file, and keeps what its tile should
// have.
#pragma once

#include "definition.hpp"
#include "sparse/nonzeros.hpp"

namespace redist::cli {

/// `zero` is what the tile has where it has no nonzero.
CheckResult check_nonzeros(const std::string& path, const detail::NpyHeader& source,
                           const Options& options, const HeldIndices& held,
                           const detail::Nonzeros& tile, const void* zero,
                           const std::string& monoid);

}  // namespace redist::cli

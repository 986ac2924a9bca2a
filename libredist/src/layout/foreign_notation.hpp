// Reads what JAX and PyTorch programs write and print. Each function gives nothing, and takes
// nothing from the text, unless that starts in its way.
#pragma once

#include "layout/spelling.hpp"
#include "support/scanner.hpp"

namespace redist::detail {

/// "x=2,y=4", or a Mesh or DeviceMesh as it prints.
std::optional<Mesh> read_named_mesh(Scanner& text);
/// A PartitionSpec or a NamedSharding, or a list or tuple of placements.
std::optional<Spelling> read_foreign_spelling(Scanner& text, const Mesh& mesh);

/// A name of `mesh`, perhaps in quotes.
int read_axis(Scanner& text, const Mesh& mesh);

}  // namespace redist::detail

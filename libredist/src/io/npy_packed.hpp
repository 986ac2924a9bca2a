// Packed tensors in .npy files, which hold the full tensor. As in npy_tensor.hpp, a rank has a few
// MiB of the file at a time.
//
// A tile's stored modes lie in the file's order, C or Fortran. Its numbers are in this machine's
// byte order.
#pragma once

#include "io/npy_tensor.hpp"

namespace redist::detail {

ModeOrder stored_order(const NpyHeader& header, const Shape& stored_shape);

// Collective; they fail together.
/// Throws, naming an element, if the file does not have the layout's symmetry beyond rounding.
void read_npy_packed(const File& file, const NpyHeader& header, const LayoutState& layout,
                     std::byte* tile);
void write_npy_packed(const Draft& draft, const NpyHeader& header, const LayoutState& layout,
                      std::byte* tile);

}  // namespace redist::detail

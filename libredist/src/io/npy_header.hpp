// The header of NumPy's .npy format, versions 1 to 3.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "exec/slabs.hpp"
#include "io/dtype.hpp"
#include "io/file.hpp"

namespace redist::detail {

struct NpyHeader {
  Dtype dtype{};
  bool fortran_order = false;
  Shape shape{};
  /// Where the elements start.
  Index data_offset = 0;

  ModeOrder memory_order() const;
  Index data_bytes() const { return volume(shape) * dtype.size; }
};

/// The most bytes that parse_npy_header looks at.
inline constexpr Index kMaxNpyHeader = Index{1} << 20;

/// `start` is the beginning of a file of `file_bytes` bytes. Throws InputError with the cause.
NpyHeader parse_npy_header(std::string_view start, Index file_bytes);
NpyHeader read_npy_header(const File& file);
/// Everything before the elements. Ignores header.data_offset.
std::string format_npy_header(const NpyHeader& header);

}  // namespace redist::detail

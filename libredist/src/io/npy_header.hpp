// The header of NumPy's .npy format, versions 1 to 3.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "exec/slabs.hpp"
#include "redist/element.hpp"

namespace redist::detail {

struct Dtype {
  /// 'b', 'i', 'u', 'f' or 'c'.
  char kind = 'f';
  Index size = 8;
  /// The file's byte order is not this machine's.
  bool swapped = false;

  Element element() const;
  /// "<f8"
  std::string descr() const;
  /// Reverses the bytes of each number, or of each part of a complex one.
  void swap_bytes(std::byte* data, Index bytes) const;
  /// In place, to this machine's `wider`: the same type, or one that NumPy promotes it to.
  void convert(std::byte* data, Index count, Element wider) const;
};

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
/// Everything before the elements. Ignores header.data_offset.
std::string format_npy_header(const NpyHeader& header);

}  // namespace redist::detail

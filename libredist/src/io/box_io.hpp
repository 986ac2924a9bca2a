// Boxes of a tensor in a file, to and from tiles in any order of modes.
#pragma once

#include "copy/copier.hpp"
#include "io/file.hpp"
#include "io/npy_header.hpp"
#include "support/buffer.hpp"

namespace redist::detail {

/// In elements. The box's `from` strides are the file's, and its `to` strides the tile's.
struct FileBox {
  Box box;
  Index in_file = 0;
  Index in_tile = 0;
};

/// For one thread at a time. What has to be reordered or converted passes through a small buffer.
class BoxIo {
 public:
  static constexpr Index kBufferBytes = Index{1} << 20;

  /// `algebra` is the tiles'.
  explicit BoxIo(const Algebra& algebra, Index buffer_bytes = kBufferBytes);

  // They return the bytes that were transferred.
  Index read(const File& file, const NpyHeader& header, FileBox part, std::byte* tile) const;
  Index write(File& file, const NpyHeader& header, FileBox part, const std::byte* tile) const;

 private:
  /// The elements that the buffer holds in either type.
  Index capacity(const Dtype& dtype) const;

  Element element_;
  Copier copier_;
  Buffer buffer_;
};

}  // namespace redist::detail

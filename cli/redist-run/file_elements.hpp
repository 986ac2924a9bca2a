#pragma once

#include <algorithm>
#include <vector>

#include "io/file.hpp"
#include "io/npy_header.hpp"

namespace redist::cli {

/// Single elements of an .npy file, in any order, through a cache of 8 MiB.
class FileElements {
 public:
  FileElements(const detail::File& file, const detail::NpyHeader& header)
      : file_(&file),
        offset_(header.data_offset),
        bytes_(header.data_bytes()),
        size_(header.dtype.element().size),
        block_elements_(std::max<detail::Index>(kBlockBytes / size_, 1)),
        blocks_(std::clamp<detail::Index>(kLines * kBlockBytes / size_, 1, kLines), -1),
        cache_(blocks_.size() * block_elements_ * size_) {}

  const std::byte* operator()(detail::Index number) {
    const detail::Index block = number / block_elements_;
    const detail::Index line = block % detail::count_of(blocks_);
    std::byte* cached = &cache_[line * block_elements_ * size_];
    if (blocks_[line] != block) {
      const detail::Index start = block * block_elements_ * size_;
      file_->read(offset_ + start, cached, std::min(block_elements_ * size_, bytes_ - start));
      blocks_[line] = block;
    }
    return cached + number % block_elements_ * size_;
  }

 private:
  static constexpr detail::Index kBlockBytes = 1024;
  /// A prime, so that the blocks of one column spread over the lines.
  static constexpr detail::Index kLines = 8191;

  const detail::File* file_;
  detail::Index offset_;
  detail::Index bytes_;
  detail::Index size_;
  detail::Index block_elements_;
  std::vector<detail::Index> blocks_;
  std::vector<std::byte> cache_;
};

}  // namespace redist::cli

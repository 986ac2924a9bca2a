#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "io/shard_folder.hpp"

namespace redist::cli {

/// Single elements of .npy files of one dtype, in any order, through a cache.
class FileElements {
 public:
  static constexpr detail::Index kUsualBytes = detail::Index{8} << 20;

  explicit FileElements(std::vector<detail::ShardFile> files,
                        detail::Index cache_bytes = kUsualBytes)
      : files_(std::move(files)),
        size_(files_.at(0).header.dtype.element().size),
        block_elements_(std::max<detail::Index>(kBlockBytes / size_, 1)),
        // One less than a power of two, so that the blocks of one column spread over the lines.
        blocks_(std::max<detail::Index>(cache_bytes / std::max(size_, kBlockBytes) - 1, 1),
                {-1, -1}),
        cache_(blocks_.size() * block_elements_ * size_) {}

  /// By its number in the file's order.
  const std::byte* operator()(detail::Index number, int file = 0) {
    const detail::Index block = number / block_elements_;
    const detail::Index line = (block + kLinesApart * file) % detail::count_of(blocks_);
    std::byte* cached = &cache_[line * block_elements_ * size_];
    if (blocks_[line] != std::pair(block, file)) {
      const detail::NpyHeader& header = files_[file].header;
      const detail::Index start = block * block_elements_ * size_;
      opened(file).read(header.data_offset + start, cached,
                        std::min(block_elements_ * size_, header.data_bytes() - start));
      blocks_[line] = {block, file};
    }
    return cached + number % block_elements_ * size_;
  }

 private:
  static constexpr detail::Index kBlockBytes = 1024;
  /// A prime, for the same block of neighbouring files.
  static constexpr detail::Index kLinesApart = 131;

  const detail::File& opened(int file) {
    auto& [number, handle] = open_[file % open_.size()];
    if (!handle || number != file)
      handle = std::make_shared<detail::File>(files_[file].path, detail::File::Mode::read);
    number = file;
    return *handle;
  }

  std::vector<detail::ShardFile> files_;
  detail::Index size_;
  detail::Index block_elements_;
  std::vector<std::pair<detail::Index, int>> blocks_;
  std::vector<std::byte> cache_;
  std::array<std::pair<int, std::shared_ptr<detail::File>>, 128> open_{};
};

}  // namespace redist::cli

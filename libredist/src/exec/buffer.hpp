#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <optional>

#include "layout/index.hpp"

namespace redist::detail {

/// Zeroed bytes on a cache-line boundary.
class Buffer {
 public:
  Buffer() = default;
  /// Throws Error, naming the size, if the memory cannot be had.
  explicit Buffer(Index bytes);

  std::byte* data() const { return data_.get(); }
  Index size() const { return size_; }

 private:
  struct Free {
    void operator()(std::byte* data) const { std::free(data); }
  };

  std::unique_ptr<std::byte, Free> data_;
  Index size_ = 0;
};

/// What this node could still hand out, where the system tells. Linux grants far more than it has,
/// and kills the process later, so asking the allocator is not enough.
std::optional<Index> available_memory();

}  // namespace redist::detail

#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>

#include "support/index.hpp"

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

/// Memory that its users take turns with. It moves when it grows, so they keep no pointers into it.
class Pool {
 public:
  /// Throws like Buffer, and then has what it had.
  void reserve(Index bytes) {
    if (bytes > buffer_.size()) buffer_ = Buffer(bytes);
  }
  /// The same with memory that was got elsewhere.
  void adopt(Buffer larger) { buffer_ = std::move(larger); }

  std::byte* data() const { return buffer_.data(); }
  Index size() const { return buffer_.size(); }

 private:
  Buffer buffer_;
};

}  // namespace redist::detail

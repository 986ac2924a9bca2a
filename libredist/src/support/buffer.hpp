#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>

#include "support/index.hpp"

namespace redist::detail {

inline constexpr Index kHugePage = Index{2} << 20;

/// Zeroed bytes on a cache-line boundary.
class Buffer {
 public:
  Buffer() = default;
  /// Throws Error, naming the size, if the memory cannot be had.
  explicit Buffer(Index bytes);
  /// Not zeroed, so that what is never written takes no memory. Never null.
  static Buffer unwritten(Index bytes);

  std::byte* data() const { return data_.get(); }
  Index size() const { return size_; }
  /// Leaves it to the caller to std::free it.
  std::byte* release() { return data_.release(); }

 private:
  struct Free {
    void operator()(std::byte* data) const { std::free(data); }
  };

  std::unique_ptr<std::byte, Free> data_;
  Index size_ = 0;
};

/// A buffer of numbers, which are not written at first.
template <class T>
class Array {
 public:
  Array() = default;
  explicit Array(Index count) : buffer_(Buffer::unwritten(saturating_product(count, sizeof(T)))) {}

  T* data() const { return static_cast<T*>(static_cast<void*>(buffer_.data())); }
  T& operator[](Index at) const { return data()[at]; }

 private:
  Buffer buffer_;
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

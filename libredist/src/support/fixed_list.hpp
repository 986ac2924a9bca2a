#pragma once

#include <array>

#include "support/index.hpp"

namespace redist::detail {

/// A vector with room for `Capacity` items, which takes no time to make.
template <class T, int Capacity>
class FixedList {
 public:
  FixedList() {}  // NOLINT: filled as needed.

  int size() const { return size_; }
  T* begin() { return items_.data(); }
  T* end() { return begin() + size_; }
  const T* begin() const { return items_.data(); }
  const T* end() const { return begin() + size_; }
  void clear() { size_ = 0; }
  bool has_room(Index count) const { return size_ + count <= Capacity; }
  void add(const T& item) { items_[size_++] = item; }

 private:
  int size_ = 0;
  std::array<T, Capacity> items_;
};

}  // namespace redist::detail

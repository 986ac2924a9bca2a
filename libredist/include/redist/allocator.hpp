#pragma once

#include <cstddef>

namespace redist {
namespace detail {

void* allocate_shared(std::size_t count, std::size_t size);
void free_shared(void* memory) noexcept;

}  // namespace detail

/// A standard allocator of memory that the ranks of a node can reach, so that moves copy straight
/// from tile to tile. Where there is none, it gives ordinary memory. It needs no MPI, and each rank
/// allocates and frees when it likes.
template <class T>
class SharedAllocator {
  static_assert(alignof(T) <= 64);

 public:
  using value_type = T;

  SharedAllocator() = default;
  template <class U>
  SharedAllocator(const SharedAllocator<U>& /*other*/) noexcept {}

  /// On a 64-byte boundary. Throws std::bad_alloc.
  [[nodiscard]] T* allocate(std::size_t count) {
    return static_cast<T*>(detail::allocate_shared(count, sizeof(T)));
  }
  void deallocate(T* memory, std::size_t /*count*/) noexcept { detail::free_shared(memory); }

  template <class U>
  bool operator==(const SharedAllocator<U>& /*other*/) const noexcept {
    return true;
  }
};

}  // namespace redist

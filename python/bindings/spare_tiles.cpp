#include "spare_tiles.hpp"

#include <algorithm>
#include <deque>
#include <mutex>

#include "algebra/named.hpp"
#include "exec/access.hpp"

namespace redist::python {
namespace {

using Memory = std::shared_ptr<std::byte>;

constexpr std::size_t kMostSpareTiles = 2;
constexpr std::size_t kLeastSpareBytes = std::size_t{1} << 20;
constexpr std::size_t kMostSpareBytes = std::size_t{1} << 30;

class SpareTiles {
 public:
  /// Never destroyed, since arrays may be dropped until the very end.
  static SpareTiles& all() {
    static auto* const tiles = new SpareTiles;
    return *tiles;
  }

  Memory take(std::size_t bytes) {
    const std::lock_guard lock(mutex_);
    const auto found = std::ranges::find(tiles_, bytes, &Spare::bytes);
    if (found == tiles_.end()) {
      if (bytes >= kLeastSpareBytes) tiles_.clear();
      return nullptr;
    }
    Memory memory = std::move(found->memory);
    tiles_.erase(found);
    return memory;
  }

  void keep(Memory memory, std::size_t bytes) {
    if (bytes < kLeastSpareBytes || bytes > kMostSpareBytes) return;
    const std::lock_guard lock(mutex_);
    if (tiles_.size() == kMostSpareTiles) tiles_.pop_front();
    tiles_.push_back({std::move(memory), bytes});
  }

 private:
  struct Spare {
    Memory memory;
    std::size_t bytes;
  };

  std::mutex mutex_;
  std::deque<Spare> tiles_;
};

}  // namespace

Memory reuse_or_allocate_tile(const Layout& layout, const detail::Algebra& algebra,
                              bool needs_zeros) {
  detail::require_running_mpi();
  const auto count = static_cast<detail::Index>(layout.local_size());
  const auto bytes = static_cast<std::size_t>(detail::saturating_product(count, algebra.size));
  Memory memory = SpareTiles::all().take(bytes);
  if (!detail::Access::any_state(layout).grid->communicator().all(memory != nullptr)) {
    memory.reset();
    memory = detail::allocate_tile(layout, algebra).first;
  } else if (needs_zeros && detail::zero_is_zero_bytes(algebra)) {
    std::memset(memory.get(), 0, bytes);
  } else if (needs_zeros) {
    detail::fill_with_zeros(algebra, count, {memory.get(), algebra.size});
  }
  return {memory.get(), [memory, bytes](std::byte* /*first*/) mutable {
            SpareTiles::all().keep(std::move(memory), bytes);
          }};
}

}  // namespace redist::python

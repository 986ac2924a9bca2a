// Memory that the other processes of a node can map, so that they can copy straight from or to it.
//
// A process has one nameless file, which the system removes however the process ends. Each
// allocation is a stretch of it, and no stretch is used twice. So a neighbour's old mapping holds
// no memory, and is never mistaken for a new one. Nothing here communicates.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "support/index.hpp"

namespace redist::detail {

/// An allocation, as another process can find it.
struct SharedRegion {
  Index process = 0;
  Index descriptor = 0;
  /// These tell the file from what a process with the same number in another container has there.
  Index device = 0;
  Index inode = 0;
  Index offset = 0;
  Index bytes = 0;

  bool operator==(const SharedRegion&) const = default;
};

struct SharedAddress {
  SharedRegion region;
  Index offset = 0;
};

/// Zeroed. Null if that is too little to be worth sharing, or the system does not give it.
std::byte* allocate_in_shared_heap(Index bytes) noexcept;
/// False for memory from elsewhere.
bool free_in_shared_heap(std::byte* memory) noexcept;
/// Of `data`, if all from `data + lowest` up to `data + end` is in one allocation.
std::optional<SharedAddress> shared_address(const std::byte* data, Index lowest, Index end);

/// The regions of other processes that were reached last.
class NeighbourMemory {
 public:
  explicit NeighbourMemory(int most_regions) { mapped_.reserve(most_regions); }
  NeighbourMemory(const NeighbourMemory&) = delete;
  NeighbourMemory& operator=(const NeighbourMemory&) = delete;
  ~NeighbourMemory();

  /// Null if the system does not allow it.
  std::byte* reach(const SharedAddress& address);
  /// Takes their pages out of this process's resident size, until they are touched again.
  void release_pages() const;

 private:
  struct Mapped {
    SharedRegion region;
    std::byte* data;
  };

  /// The most recent last.
  std::vector<Mapped> mapped_;
};

}  // namespace redist::detail

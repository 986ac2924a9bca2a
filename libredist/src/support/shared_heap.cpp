#include "support/shared_heap.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "support/buffer.hpp"

namespace redist::detail {
namespace {

/// Smaller tiles move as quickly through the staging, and malloc gives them sooner.
constexpr Index kLeastSharedBytes = Index{256} << 10;
/// Leaves the host most of the 65,530 mappings that Linux allows by default.
constexpr std::size_t kMostRegions = 4096;
/// MADV_POPULATE_WRITE and MADV_COLLAPSE, which older headers lack and older kernels refuse.
constexpr int kPopulateAdvice = 23;
constexpr int kCollapseAdvice = 25;

struct SharedHeap {
  std::mutex mutex;
  /// Its `offset` is the file's end.
  SharedRegion file{.process = getpid(), .descriptor = memfd_create("redist-tiles", MFD_CLOEXEC)};
  std::map<const std::byte*, SharedRegion> regions;
};

/// Never destroyed, since a caller's static objects may outlive any of ours.
SharedHeap& the_heap() {
  static auto* const heap = new SharedHeap;
  return *heap;
}

Index limit_on(int resource) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0) return 0;
  return static_cast<Index>(std::min<rlim_t>(limit.rlim_cur, kUnbounded));
}

/// On the boundary of a huge page, as its offset is. Null if it fails.
std::byte* map_region(int file, const SharedRegion& region) {
  void* room =
      mmap(nullptr, region.bytes + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) return nullptr;
  const auto before = static_cast<Index>(-reinterpret_cast<std::uintptr_t>(room) % kHugePage);
  std::byte* data = static_cast<std::byte*>(room) + before;
  if (before > 0) munmap(room, before);
  munmap(data + region.bytes, kHugePage - before);
  if (mmap(data, region.bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file,
           region.offset) != MAP_FAILED)
    return data;
  munmap(data, region.bytes);
  return nullptr;
}

/// Claiming the pages now turns a lack of them into a result instead of a later signal.
bool claim_pages(const SharedRegion& region, std::byte* data) {
  const auto file = static_cast<int>(region.descriptor);
  // Shared memory seldom gets huge pages by itself, but one small page can be made into a huge one.
  const Index whole = region.bytes / kHugePage * kHugePage;
  for (Index at = 0; at < whole; at += kHugePage) {
    if (fallocate(file, 0, region.offset + at, 1) != 0) return false;
  }
  if (whole > 0) madvise(data, whole, kCollapseAdvice);
  if (fallocate(file, 0, region.offset, region.bytes) != 0) return false;
  madvise(data, region.bytes, kPopulateAdvice);
  return true;
}

void give_back(const SharedRegion& region, std::byte* data) {
  munmap(data, region.bytes);
  // A forked child shares the file, which is still its parent's.
  if (region.process != getpid()) return;
  fallocate(static_cast<int>(region.descriptor), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
            region.offset, region.bytes);
}

std::optional<SharedRegion> next_region(SharedHeap& heap, Index bytes) {
  const std::lock_guard lock(heap.mutex);
  const auto file = static_cast<int>(heap.file.descriptor);
  const Index end = heap.file.offset + ceil_div(bytes, kHugePage) * kHugePage;
  struct stat status {};
  // Going past the limit on file sizes would raise a signal.
  if (heap.file.process != getpid() || heap.regions.size() >= kMostRegions ||
      end > limit_on(RLIMIT_FSIZE) || fstat(file, &status) != 0 || ftruncate(file, end) != 0)
    return std::nullopt;
  SharedRegion region = heap.file;
  region.device = static_cast<Index>(status.st_dev);
  region.inode = static_cast<Index>(status.st_ino);
  region.bytes = ceil_div(bytes, getpagesize()) * getpagesize();
  heap.file.offset = end;
  return region;
}

}  // namespace

std::byte* allocate_in_shared_heap(Index bytes) noexcept {
  // The system would try to give more than it has, where it refuses that much private memory.
  struct sysinfo system {};
  if (bytes < kLeastSharedBytes || sysinfo(&system) != 0 ||
      static_cast<unsigned long>(bytes) / system.mem_unit > system.totalram)
    return nullptr;
  std::optional<SharedRegion> region;
  std::byte* data = nullptr;
  try {
    SharedHeap& heap = the_heap();
    region = next_region(heap, bytes);
    data = region ? map_region(static_cast<int>(region->descriptor), *region) : nullptr;
    if (data != nullptr && claim_pages(*region, data)) {
      const std::lock_guard lock(heap.mutex);
      heap.regions.emplace(data, *region);
      return data;
    }
  } catch (const std::exception&) {
    // The caller tries private memory next, and reports it if that fails too.
  }
  if (data != nullptr) give_back(*region, data);
  return nullptr;
}

bool free_in_shared_heap(std::byte* memory) noexcept {
  std::unique_lock lock(the_heap().mutex);
  const auto entry = the_heap().regions.extract(memory);
  lock.unlock();
  if (entry) give_back(entry.mapped(), memory);
  return !entry.empty();
}

std::optional<SharedAddress> shared_address(const std::byte* data, Index lowest, Index end) {
  const std::lock_guard lock(the_heap().mutex);
  const auto after = the_heap().regions.upper_bound(data);
  if (after == the_heap().regions.begin()) return std::nullopt;
  const auto& [first, region] = *std::prev(after);
  const auto offset = static_cast<Index>(reinterpret_cast<std::uintptr_t>(data) -
                                         reinterpret_cast<std::uintptr_t>(first));
  if (offset + lowest < 0 || offset + end > region.bytes) return std::nullopt;
  return SharedAddress{region, offset};
}

NeighbourMemory::~NeighbourMemory() {
  for (const Mapped& mapped : mapped_) munmap(mapped.data, mapped.region.bytes);
}

std::byte* NeighbourMemory::reach(const SharedAddress& address) {
  const SharedRegion& region = address.region;
  const auto known = std::find_if(mapped_.begin(), mapped_.end(),
                                  [&](const Mapped& mapped) { return mapped.region == region; });
  if (known != mapped_.end()) {
    std::rotate(known, known + 1, mapped_.end());
    return mapped_.back().data + address.offset;
  }
  // Under a limit on addresses, these mappings would take the room of the host's own.
  if (limit_on(RLIMIT_AS) != kUnbounded) return nullptr;
  std::array<char, 64> path{};
  fmt::format_to_n(path.data(), path.size() - 1, "/proc/{}/fd/{}", region.process,
                   region.descriptor);
  struct stat status {};
  if (stat(path.data(), &status) != 0 || static_cast<Index>(status.st_dev) != region.device ||
      static_cast<Index>(status.st_ino) != region.inode)
    return nullptr;
  const int file = open(path.data(), O_RDWR | O_CLOEXEC);
  if (file < 0) return nullptr;
  std::byte* data = map_region(file, region);
  close(file);
  if (data == nullptr) return nullptr;
  if (mapped_.size() == mapped_.capacity()) {
    munmap(mapped_.front().data, mapped_.front().region.bytes);
    mapped_.erase(mapped_.begin());
  }
  mapped_.push_back({region, data});
  return data + address.offset;
}

void NeighbourMemory::release_pages() const {
  for (const Mapped& mapped : mapped_) madvise(mapped.data, mapped.region.bytes, MADV_DONTNEED);
}

}  // namespace redist::detail

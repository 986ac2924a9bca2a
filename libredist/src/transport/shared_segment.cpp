#include "transport/shared_segment.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <chrono>

namespace redist::detail {
namespace {

static_assert(std::atomic<Index>::is_always_lock_free);

/// Polls before a waiting rank offers its core to others: about a microsecond.
constexpr int kSpins = 1000;

/// The new object's name, or nothing.
std::string create_object(Index bytes, const void* salt) {
  // Going past this limit would raise a signal.
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || static_cast<rlim_t>(bytes) > limit.rlim_cur)
    return {};
  const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
  std::string name =
      fmt::format("/redist-{}-{:x}", getpid(), now ^ reinterpret_cast<std::intptr_t>(salt));
  const int file = shm_open(name.c_str(), O_RDWR | O_CREAT | O_EXCL, 0600);
  if (file < 0) return {};
  const bool sized = ftruncate(file, bytes) == 0;
  close(file);
  if (sized) return name;
  shm_unlink(name.c_str());
  return {};
}

}  // namespace

SharedSegment::SharedSegment(const Communicator& group, Index box_bytes, int boxes)
    : group_(group),
      box_bytes_(ceil_div(box_bytes, kHeader) * kHeader),
      boxes_(boxes),
      mapped_bytes_(group.size() * area_bytes()) {}

SharedSegment::~SharedSegment() {
  if (base_ != nullptr) munmap(base_, mapped_bytes_);
}

std::shared_ptr<SharedSegment> SharedSegment::create(const Communicator& group, Index box_bytes,
                                                     int boxes) {
  auto segment = std::make_shared<SharedSegment>(group, box_bytes, boxes);
  std::string name;
  if (group.rank() == 0) name = create_object(segment->mapped_bytes_, segment.get());
  group.broadcast(name, 0);
  if (name.empty()) return nullptr;
  const bool attached = group.all(segment->attach(name));
  if (group.rank() == 0) shm_unlink(name.c_str());
  return attached ? segment : nullptr;
}

bool SharedSegment::attach(const std::string& name) {
  const int file = shm_open(name.c_str(), O_RDWR, 0);
  if (file < 0) return false;
  // Claiming the pages now turns a full /dev/shm into an error instead of a later SIGBUS, and
  // places them near this rank's core.
  if (posix_fallocate(file, group_.rank() * area_bytes(), area_bytes()) == 0) {
    void* memory = mmap(nullptr, mapped_bytes_, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory != MAP_FAILED) base_ = static_cast<std::byte*>(memory);
  }
  close(file);
  return base_ != nullptr;
}

void SharedSegment::wait_for(Counter counter, Index value) const {
  int spins = 0;
  for (int member = 0; member < group_.size(); ++member) {
    while (flag(member, counter).load(std::memory_order_acquire) < value) {
      if (spins < kSpins) {
        ++spins;
      } else {
        group_.make_progress();
        Napping::pause();
      }
    }
  }
}

}  // namespace redist::detail

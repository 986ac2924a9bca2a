#include "support/buffer.hpp"

#include <fmt/format.h>
#include <sys/mman.h>

#include <cstring>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kHugePage = Index{2} << 20;

}  // namespace

Buffer::Buffer(Index bytes) : size_(bytes) {
  if (bytes == 0) return;
  const bool large = bytes >= 2 * kHugePage;
  void* memory = nullptr;
  if (posix_memalign(&memory, large ? kHugePage : 64, bytes) != 0) {
    throw Error(fmt::format("out of memory: cannot allocate {} bytes", bytes));
  }
  data_.reset(static_cast<std::byte*>(memory));
#ifdef MADV_HUGEPAGE
  if (large) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  std::memset(memory, 0, bytes);
}

}  // namespace redist::detail

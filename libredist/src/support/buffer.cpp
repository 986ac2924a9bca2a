#include "support/buffer.hpp"

#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "redist/error.hpp"

namespace redist::detail {

Buffer::Buffer(Index bytes) {
  if (bytes == 0) return;
  *this = unwritten(bytes);
  std::memset(data(), 0, bytes);
}

Buffer Buffer::unwritten(Index bytes) {
  const bool large = bytes >= 2 * kHugePage;
  void* memory = nullptr;
  if (posix_memalign(&memory, large ? kHugePage : 64, std::max<Index>(bytes, 1)) != 0) {
    throw Error(fmt::format("out of memory: cannot allocate {} bytes", bytes));
  }
  Buffer buffer;
  buffer.data_.reset(static_cast<std::byte*>(memory));
  buffer.size_ = bytes;
#ifdef MADV_HUGEPAGE
  if (large) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return buffer;
}

}  // namespace redist::detail

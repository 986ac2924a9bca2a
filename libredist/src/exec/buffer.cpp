#include "exec/buffer.hpp"

#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <string>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kHugePage = Index{2} << 20;

/// The number after `key` in a file of "key number" lines.
std::optional<Index> field(const std::string& path, const std::string& key) {
  std::ifstream file(path);
  std::string word;
  while (!key.empty() && file >> word && word != key) {
  }
  Index value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

/// The least room left in this process's control group and those above it.
Index control_group_room() {
  std::ifstream file("/proc/self/cgroup");
  std::string line;
  while (std::getline(file, line) && !line.starts_with("0::")) {
  }
  Index room = kUnbounded;
  if (!line.starts_with("0::")) return room;
  for (std::string group = line.substr(3);; group.erase(group.rfind('/'))) {
    const std::string folder = "/sys/fs/cgroup" + group;
    if (const auto limit = field(folder + "/memory.max", "")) {
      room = std::min(room, *limit - field(folder + "/memory.stat", "anon").value_or(0));
    }
    if (group.find('/') == std::string::npos) return std::max<Index>(room, 0);
  }
}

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

std::optional<Index> available_memory() {
  const std::optional<Index> kibibytes = field("/proc/meminfo", "MemAvailable:");
  if (!kibibytes) return std::nullopt;
  const Index swap = field("/proc/meminfo", "SwapFree:").value_or(0) * 1024;
  return std::min(*kibibytes * 1024, control_group_room()) + swap;
}

}  // namespace redist::detail

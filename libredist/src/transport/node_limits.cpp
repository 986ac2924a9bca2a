#include "transport/node_limits.hpp"

#include <algorithm>
#include <fstream>
#include <limits>
#include <sstream>
#include <vector>

namespace redist::detail {
namespace {

/// The number after `key` in a file of "key number" lines, or without a key the file's first.
std::optional<Index> field(const std::string& path, const std::string& key = "") {
  std::ifstream file(path);
  std::string word;
  while (!key.empty() && file >> word && word != key) {
  }
  Index value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

bool lists(const std::string& with_commas, const std::string& word) {
  return ("," + with_commas + ",").find("," + word + ",") != std::string::npos;
}

/// A hierarchy of control groups, from the group `top` down, at `folder`.
struct Mount {
  std::string top;
  std::string folder;
};

/// Version 1 has a hierarchy for each controller. That of version 2 has the empty name.
std::vector<Mount> mounts_of(const std::string& controller, const std::string& root) {
  std::vector<Mount> mounts{{"/", "/sys/fs/cgroup/" + controller}};
  std::ifstream file(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    Mount mount;
    std::string other;
    words >> other >> other >> other >> mount.top >> mount.folder;
    while (words >> other && other != "-") {
    }
    std::string type;
    std::string options;
    words >> type >> other >> options;
    if (controller.empty() ? type == "cgroup2" : type == "cgroup" && lists(options, controller))
      mounts.push_back(mount);
  }
  return mounts;
}

/// The folders of this process's control group and of those above it. Not all need exist.
std::vector<std::string> groups_of(const std::string& controller, const std::string& root) {
  std::vector<std::string> folders;
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(file, id, ':') &&
                                           std::getline(file, controllers, ':') &&
                                           std::getline(file, group);) {
    if (!lists(controllers, controller)) continue;
    for (const Mount& mount : mounts_of(controller, root)) {
      if (!group.starts_with(mount.top)) continue;
      for (std::string below = "/" + group.substr(mount.top.size()); !below.empty();
           below.erase(below.rfind('/')))
        folders.push_back((root + mount.folder).append(below));
      folders.push_back(root + mount.folder);
    }
  }
  return folders;
}

}  // namespace

std::optional<Index> available_memory(const std::string& root) {
  const std::string meminfo = root + "/proc/meminfo";
  const std::optional<Index> kibibytes = field(meminfo, "MemAvailable:");
  Index memory = kibibytes ? *kibibytes * 1024 : kUnbounded;
  Index swap = field(meminfo, "SwapFree:").value_or(0) * 1024;
  Index both = kUnbounded;
  const auto limit = [](Index& room, const std::string& path, Index used) {
    if (const auto bytes = field(path)) room = std::clamp<Index>(*bytes - used, 0, room);
  };
  // The page cache counts against a group too, but gives way.
  for (const std::string& group : groups_of("", root)) {
    const auto stat = [&](const char* key) {
      return field(group + "/memory.stat", key).value_or(0);
    };
    limit(memory, group + "/memory.max", stat("anon") + stat("shmem"));
    limit(swap, group + "/memory.swap.max", field(group + "/memory.swap.current").value_or(0));
  }
  for (const std::string& group : groups_of("memory", root)) {
    const auto stat = [&](const char* key) {
      return field(group + "/memory.stat", key).value_or(0);
    };
    const Index used = stat("total_rss") + stat("total_shmem");
    limit(memory, group + "/memory.limit_in_bytes", used);
    limit(both, group + "/memory.memsw.limit_in_bytes", used + stat("total_swap"));
    // Such a group is killed at its limit, however much swap is free.
    if (field(group + "/memory.swappiness") == 0) swap = 0;
  }
  const Index bytes = std::min(saturating_sum(memory, swap), both);
  // Version 1 writes "no limit" as a number near 2^63.
  return bytes < kMaxExtent ? std::optional(bytes) : std::nullopt;
}

double core_quota(const std::string& root) {
  double cores = std::numeric_limits<double>::infinity();
  const auto limit = [&](double time, double period) {
    if (time > 0 && period > 0) cores = std::min(cores, time / period);
  };
  for (const std::string& group : groups_of("", root)) {
    double time = 0;
    double period = 0;
    std::ifstream(group + "/cpu.max") >> time >> period;
    limit(time, period);
  }
  for (const std::string& group : groups_of("cpu", root)) {
    limit(static_cast<double>(field(group + "/cpu.cfs_quota_us").value_or(0)),
          static_cast<double>(field(group + "/cpu.cfs_period_us").value_or(0)));
  }
  return cores;
}

}  // namespace redist::detail

// What the system allows this process, by /proc and by control groups of version 1 and 2.
#pragma once

#include <optional>
#include <string>

#include "support/index.hpp"

namespace redist::detail {

// `root` stands before every path, so that a test can supply the files.

/// What this node could still hand out, where the system tells. Linux grants far more than it has,
/// and kills the process later, so asking the allocator is not enough.
std::optional<Index> available_memory(const std::string& root = "");

/// The processor time that the job may use, in cores; infinite without a quota.
double core_quota(const std::string& root = "");

}  // namespace redist::detail

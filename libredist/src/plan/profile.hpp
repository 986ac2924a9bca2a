// A machine profile: what the cost model needs to know of a machine, as a small TOML file.
#pragma once

#include <optional>
#include <string>

#include "redist/options.hpp"

namespace redist::detail {

/// For one rank, while all ranks work.
struct Profile {
  /// Seconds a message.
  double latency = 0;
  /// Bytes a second to other ranks, beyond the time to copy them.
  double bandwidth = 0;
  /// Bytes of tile a second.
  double copy_rate = 0;
  /// Double-precision operations a second, in a matrix product.
  double flop_rate = 0;
  /// On top of those, between nodes: seconds a message, and bytes a second through a node's link.
  std::optional<double> network_latency{};
  std::optional<double> network_bandwidth{};
  /// Seconds a read or write, and bytes a second.
  std::optional<double> disk_latency{};
  std::optional<double> disk_bandwidth{};
};

Profile read_profile(const std::string& path);
std::string to_toml(const Profile& profile);
Options with_prices(const Profile& profile, Options options);

}  // namespace redist::detail

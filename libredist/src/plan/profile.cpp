#include "plan/profile.hpp"

#include <fmt/format.h>

#include <array>

#include "rules/toml_file.hpp"

namespace redist::detail {
namespace {

constexpr int kVersion = 1;
constexpr std::array<std::string_view, 9> kKeys = {
    "version",         "latency",           "bandwidth",    "copy_rate",     "flop_rate",
    "network_latency", "network_bandwidth", "disk_latency", "disk_bandwidth"};

}  // namespace

Profile read_profile(const std::string& path) {
  const toml::table table = parse_toml(read_small_file(path), path);
  const auto number = [&](std::string_view key, double least, double most) {
    const toml::node* node = table.get(key);
    if (node == nullptr) fail_at(path, 1, fmt::format("the key '{}' is missing", key));
    const std::size_t line = node->source().begin.line;
    if (!node->is_number()) {
      fail_at(path, line,
              fmt::format("'{}' must be a number{}", key,
                          node->is_string() ? ", not text\nTake the quotes away." : ""));
    }
    const double value = node->value<double>().value_or(-1);
    if (value >= least && value <= most) return value;
    fail_at(path, line,
            key == "version"
                ? fmt::format("only version {} of machine profiles can be read", kVersion)
                : fmt::format("'{}' must be a number from {:g} to {:g}", key, least, most));
  };
  // A later version may have other keys, so this comes first.
  number("version", kVersion, kVersion);
  check_keys(table, kKeys, path);
  const auto if_given = [&](std::string_view key, double least, double most) {
    return table.contains(key) ? std::optional(number(key, least, most)) : std::nullopt;
  };
  return {number("latency", 0, 1e9),           number("bandwidth", 1, 1e30),
          number("copy_rate", 1, 1e30),        number("flop_rate", 1, 1e30),
          if_given("network_latency", 0, 1e9), if_given("network_bandwidth", 1, 1e30),
          if_given("disk_latency", 0, 1e9),    if_given("disk_bandwidth", 1, 1e30)};
}

std::string to_toml(const Profile& profile) {
  std::string text = fmt::format(
      "# A libredist machine profile. Rates are for one rank, while all ranks work.\n"
      "version = {}\n"
      "latency = {:.3e}    # seconds a message\n"
      "bandwidth = {:.3e}  # bytes a second to other ranks, beyond the time to copy them\n"
      "copy_rate = {:.3e}  # bytes of tile a second\n"
      "flop_rate = {:.3e}  # double-precision operations a second\n",
      kVersion, profile.latency, profile.bandwidth, profile.copy_rate, profile.flop_rate);
  if (const auto latency = profile.network_latency)
    text += fmt::format("network_latency = {:.3e}    # seconds more between nodes\n", *latency);
  if (const auto bandwidth = profile.network_bandwidth)
    text += fmt::format("network_bandwidth = {:.3e}  # bytes a second through a node's link\n",
                        *bandwidth);
  if (const auto latency = profile.disk_latency)
    text += fmt::format("disk_latency = {:.3e}    # seconds a read or write\n", *latency);
  if (const auto bandwidth = profile.disk_bandwidth)
    text += fmt::format("disk_bandwidth = {:.3e}  # bytes a second\n", *bandwidth);
  return text;
}

Options with_prices(const Profile& profile, Options options) {
  options.seconds_per_message = profile.latency;
  options.seconds_per_byte = 1 / profile.bandwidth;
  options.seconds_per_copied_byte = 1 / profile.copy_rate;
  options.seconds_per_flop = 1 / profile.flop_rate;
  if (profile.network_latency) options.seconds_per_network_message = *profile.network_latency;
  if (profile.network_bandwidth) options.seconds_per_network_byte = 1 / *profile.network_bandwidth;
  if (profile.disk_latency) options.seconds_per_disk_access = *profile.disk_latency;
  if (profile.disk_bandwidth) options.seconds_per_disk_byte = 1 / *profile.disk_bandwidth;
  return options;
}

}  // namespace redist::detail

redist::Options redist::with_profile(const std::string& path, Options options) {
  return detail::with_prices(detail::read_profile(path), std::move(options));
}

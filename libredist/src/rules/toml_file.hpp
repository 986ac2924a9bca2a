// Reading the small TOML files that users bring. Errors are InputErrors.
#pragma once

#include <toml++/toml.h>

#include <span>
#include <string>
#include <string_view>

namespace redist::detail {

/// "path:line: cause"
[[noreturn]] void fail_at(std::string_view path, std::size_t line, std::string_view cause);
[[noreturn]] void fail_to_read(const std::string& path, const std::string& cause);

/// Stops just past the limit on a file's size.
std::string read_small_file(const std::string& path);
toml::table parse_toml(std::string_view text, std::string_view path);
void check_keys(const toml::table& table, std::span<const std::string_view> known,
                std::string_view path);

}  // namespace redist::detail

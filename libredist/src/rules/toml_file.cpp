#include "rules/toml_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

constexpr std::size_t kMaxFileBytes = std::size_t{64} << 10;

/// Names the faults that the TOML parser would report less clearly, or overflow its stack on.
void check_text(std::string_view text, std::string_view path) {
  if (text.size() > kMaxFileBytes) {
    fail_at(path, 1, fmt::format("the file is larger than the limit of {} bytes", kMaxFileBytes));
  }
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") ||
      text.substr(0, 4).find('\0') != std::string_view::npos) {
    fail_at(path, 1, "the file is UTF-16 or UTF-32 text\nSave it as UTF-8, which TOML requires.");
  }
  constexpr std::size_t kMaxDots = 256;
  std::size_t line = 1;
  std::size_t dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '\r' && text.substr(at, 2) != "\r\n") {
      fail_at(path, line, "a line ends in CR alone\nSave the file with LF or CRLF line ends.");
    }
    if (text[at] == '.' && ++dots > kMaxDots) {
      fail_at(path, line, fmt::format("the line has more than the limit of {} dots", kMaxDots));
    }
    if (text[at] == '\n') {
      ++line;
      dots = 0;
    }
  }
}

}  // namespace

void fail_at(std::string_view path, std::size_t line, std::string_view cause) {
  throw InputError(fmt::format("{}:{}: {}", printable(path, 4096), line, cause));
}

void fail_to_read(const std::string& path, const std::string& cause) {
  throw InputError(fmt::format("cannot read {}: {}", printable(path, 4096), cause));
}

std::string read_small_file(const std::string& path) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) {
    fail_to_read(path, error ? error.message() : "it is not a regular file");
  }
  std::ifstream file(path, std::ios::binary);
  if (!file) fail_to_read(path, std::generic_category().message(errno));
  std::string text(kMaxFileBytes + 1, '\0');
  file.read(text.data(), static_cast<std::streamsize>(text.size()));
  text.resize(file.gcount());
  return text;
}

toml::table parse_toml(std::string_view text, std::string_view path) {
  check_text(text, path);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    fail_at(path, error.source().begin.line, "not valid TOML: " + printable(error.description()));
  }
}

void check_keys(const toml::table& table, std::span<const std::string_view> known,
                std::string_view path) {
  for (const auto& [key, value] : table) {
    if (std::find(known.begin(), known.end(), key.str()) != known.end()) continue;
    fail_at(path, key.source().begin.line,
            fmt::format("unknown key '{}'\nThe keys are: {}.", printable(key.str(), 60),
                        fmt::join(known, ", ")));
  }
}

}  // namespace redist::detail

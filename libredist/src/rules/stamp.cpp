#include "rules/stamp.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>

namespace redist::detail {
namespace {

constexpr std::string_view kStampStart = "# Proved by redist-verify, for the text with digest ";

/// With the 64-bit FNV-1a hash.
std::string stamp_for(std::string_view text) {
  std::string rest = without_stamp(text.starts_with("\xEF\xBB\xBF") ? text.substr(3) : text);
  std::erase(rest, '\r');
  rest.erase(rest.find_last_not_of(" \t\n") + 1);
  std::uint64_t digest = 0xcbf29ce484222325;
  for (const char c : rest) digest = (digest ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return fmt::format("{}{:016x}.", kStampStart, digest);
}

}  // namespace

bool has_current_stamp(std::string_view text) {
  return text.find('\n' + stamp_for(text)) != std::string_view::npos;
}

std::string without_stamp(std::string_view text) {
  std::string rest;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
    if (!line.starts_with(kStampStart)) rest += line;
    text.remove_prefix(line.size());
  }
  return rest;
}

std::string with_stamp(std::string_view text) {
  const std::string rest = without_stamp(text);
  const std::string_view line_end = rest.find('\r') == std::string::npos ? "\n" : "\r\n";
  return fmt::format("{}{}{}{}", rest, rest.ends_with('\n') ? "" : line_end, stamp_for(rest),
                     line_end);
}

}  // namespace redist::detail

// JSON as text, with an entry of a long list on each line.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <vector>

#include "support/index.hpp"

namespace redist::detail {

/// fixed + growth * n, at n times the nominal extent.
struct Growing {
  Index fixed = 0;
  Index growth = 0;

  Growing operator-(const Growing& other) const {
    return {fixed - other.fixed, growth - other.growth};
  }
  bool operator==(const Growing&) const = default;
};

inline std::string json_of(const Growing& number) {
  return number.growth == 0 ? std::to_string(number.fixed)
                            : fmt::format("[{}, {}]", number.fixed, number.growth);
}

template <class Item>
std::string json_of(const std::vector<Item>& items) {
  return fmt::format("[{}]", fmt::join(items, ", "));
}

/// For notation and rules, in which only quotes and line ends need escapes.
inline std::string json_of(std::string_view text) {
  std::string json = "\"";
  for (const char c : text) json += c == '"' ? "\\\"" : (c == '\n' ? "\\n" : std::string(1, c));
  return json + "\"";
}

inline std::string json_member(std::string_view key, std::string_view value) {
  return fmt::format("\"{}\": {}", key, value);
}

/// Between the two `brackets`, for a value at this depth of the document.
inline std::string json_lines(std::string_view brackets, const std::vector<std::string>& lines,
                              int depth) {
  if (lines.empty()) return std::string(brackets);
  const std::string indent = "\n" + std::string(2 * static_cast<std::size_t>(depth), ' ');
  return fmt::format("{}{}  {}{}{}", brackets[0], indent, fmt::join(lines, "," + indent + "  "),
                     indent, brackets[1]);
}

}  // namespace redist::detail

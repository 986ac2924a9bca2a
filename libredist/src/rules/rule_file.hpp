// Rule files to rules. Errors are InputErrors that start with "file:line: ".
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rules/rule.hpp"

namespace redist::detail {

struct EmbeddedFile {
  std::string_view path;
  std::string_view text;
};

/// The files of rules/, from the source that cmake/embed_rules.cmake generates.
std::span<const EmbeddedFile> embedded_rule_files();

Rule parse_rule(std::string_view text, std::string_view path);
std::string read_rule_text(const std::string& path);
/// The .toml files of a directory, by name; or `path` itself if it is not a directory.
std::vector<std::string> rule_files_at(const std::string& path);

const std::vector<Rule>& shipped_rules();
/// The shipped rules, then those at `paths`. A copy of a rule that is already there is dropped.
std::vector<Rule> shipped_rules_and(const std::vector<std::string>& paths);

}  // namespace redist::detail

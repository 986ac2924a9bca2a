#include "rules/rule_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <system_error>

#include "redist/error.hpp"
#include "rules/pattern_parser.hpp"
#include "rules/stamp.hpp"
#include "rules/toml_file.hpp"

namespace redist::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxRuleNameLength = 64;
constexpr std::size_t kMaxFiles = 1000;
constexpr std::array<std::string_view, 7> kKeys = {"name",   "summary", "collective", "modes",
                                                   "pinned", "over",    "require"};

class RuleReader {
 public:
  RuleReader(const toml::table& table, std::string_view path) : table_(table), path_(path) {}

  Rule read() {
    check_keys(table_, kKeys, path_);
    with_text(required("name"), "name", [&](const std::string& text) { set_name(text); });
    if (const toml::node* summary = table_.get("summary")) {
      with_text(*summary, "summary", [&](const std::string& text) { rule_.summary = text; });
    }
    with_text(required("collective"), "collective",
              [&](const std::string& text) { set_collective(text); });
    read_patterns();
    read_conditions();
    return rule_;
  }

 private:
  using Consumer = std::function<void(const std::string&)>;

  [[noreturn]] void fail(const toml::node& node, std::string_view cause) const {
    fail_at(path_, node.source().begin.line, cause);
  }

  const toml::node& required(std::string_view key) const {
    const toml::node* node = table_.get(key);
    if (node == nullptr) fail_at(path_, 1, fmt::format("the key '{}' is missing", key));
    return *node;
  }

  /// Adds the file and line to whatever `consume` throws.
  void with_text(const toml::node& node, std::string_view key, const Consumer& consume) const {
    if (!node.is_string()) fail(node, fmt::format("'{}' takes text in quotes", key));
    try {
      consume(node.as_string()->get());
    } catch (const InputError& error) {
      fail(node, error.what());
    }
  }

  void with_each(const toml::node& node, std::string_view key, const Consumer& consume) const {
    const toml::array* items = node.as_array();
    if (items == nullptr) fail(node, fmt::format("'{0}' takes a list: {0} = [\"...\"]", key));
    if (count_of(*items) > kMaxPatterns) {
      fail(node, fmt::format("'{}' can have at most {} entries", key, kMaxPatterns));
    }
    for (const toml::node& item : *items) with_text(item, key, consume);
  }

  void set_name(const std::string& text) {
    constexpr std::string_view kAllowed =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    if (text.empty() || text.size() > kMaxRuleNameLength || text[0] == '.' ||
        text.find_first_not_of(kAllowed) != std::string::npos) {
      throw InputError(fmt::format(
          "'{}' cannot be a rule's name\nA name also names files: use 1 to {} letters, digits, "
          "'-', '_' and '.', and do not start with '.'.",
          printable(text, 80), kMaxRuleNameLength));
    }
    rule_.name = text;
  }

  void set_collective(const std::string& text) {
    const auto* last = &kCollectiveNames[static_cast<std::size_t>(Collective::exchange)];
    const auto* found = std::find(kCollectiveNames.data(), last, lower_case(text));
    if (found == last) {
      throw InputError(fmt::format("unknown collective '{}'\nThe collectives are: {}.",
                                   printable(text, 60),
                                   fmt::join(kCollectiveNames.data(), last, ", ")));
    }
    rule_.collective = static_cast<Collective>(found - kCollectiveNames.data());
  }

  void read_patterns() {
    const toml::node& modes = required("modes");
    with_each(modes, "modes", [&](const std::string& text) { parser_.add_mode(text); });
    if (rule_.modes.empty()) fail(modes, "'modes' needs at least one pattern");
    if (const toml::node* pinned = table_.get("pinned")) {
      with_text(*pinned, "pinned", [&](const std::string& text) { parser_.set_pinned(text); });
    } else if (count_of(rule_.names) == kMaxNames) {
      fail(modes, fmt::format("a rule can have at most {} names, one for 'pinned'", kMaxNames));
    } else {
      parser_.set_default_pinned();
    }
  }

  void read_conditions() {
    if (rule_.collective != Collective::local) {
      with_text(required("over"), "over", [&](const std::string& text) { parser_.set_over(text); });
    } else if (const toml::node* over = table_.get("over")) {
      fail(*over, "a local rule does not communicate, so it has no 'over'");
    }
    if (const toml::node* require = table_.get("require")) {
      with_each(*require, "require",
                [&](const std::string& text) { parser_.add_requirement(text); });
    }
  }

  const toml::table& table_;
  std::string_view path_;
  Rule rule_;
  PatternParser parser_{rule_};
};

}  // namespace

Rule parse_rule(std::string_view text, std::string_view path) {
  Rule rule = RuleReader(parse_toml(text, path), path).read();
  rule.proved = has_current_stamp(text);
  return rule;
}

std::string read_rule_text(const std::string& path) { return read_small_file(path); }

std::vector<std::string> rule_files_at(const std::string& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return {path};
  std::vector<std::string> files;
  for (const fs::directory_entry& entry : fs::directory_iterator(path, error)) {
    // Hidden files are editors' and archivers' leavings.
    if (entry.path().filename().string().starts_with('.')) continue;
    if (lower_case(entry.path().extension().string()) == ".toml") files.push_back(entry.path());
    if (files.size() > kMaxFiles) {
      fail_to_read(path, fmt::format("it has more than the limit of {} rule files", kMaxFiles));
    }
  }
  if (error) fail_to_read(path, error.message());
  if (files.empty()) fail_to_read(path, "it has no .toml files");
  std::sort(files.begin(), files.end());
  return files;
}

const std::vector<Rule>& shipped_rules() {
  static const std::vector<Rule> kRules = [] {
    std::vector<Rule> rules;
    for (const EmbeddedFile& file : embedded_rule_files()) {
      rules.push_back(parse_rule(file.text, file.path));
      rules.back().shipped = true;
    }
    // Where two rules give the same step, the planner takes the first. That should be the familiar
    // one.
    std::stable_partition(rules.begin(), rules.end(),
                          [](const Rule& rule) { return rule.name == name_of(rule.collective); });
    return rules;
  }();
  return kRules;
}

std::vector<Rule> shipped_rules_and(const std::vector<std::string>& paths) {
  std::vector<Rule> rules = shipped_rules();
  for (const std::string& path : paths) {
    for (const std::string& file : rule_files_at(path)) {
      Rule rule = parse_rule(read_rule_text(file), file);
      const bool known = std::any_of(rules.begin(), rules.end(), [&](const Rule& other) {
        return other.name == rule.name && to_toml(other) == to_toml(rule);
      });
      if (!known) rules.push_back(std::move(rule));
    }
  }
  return rules;
}

}  // namespace redist::detail

#pragma once

#include <string_view>

#include "rules/rule.hpp"
#include "support/scanner.hpp"

namespace redist::detail {

/// Parses the strings of a rule file into a rule. Patterns introduce names, so they come first.
class PatternParser {
 public:
  explicit PatternParser(Rule& rule) : rule_(rule) {}

  void add_mode(std::string_view source);
  void set_pinned(std::string_view source);
  /// "E -> E", under another name if the modes use E.
  void set_default_pinned();
  void set_over(std::string_view source);
  void add_requirement(std::string_view source);

 private:
  enum class NewNames { allowed, refused };

  int name(const Scanner& text, std::size_t where, std::string_view word, NewNames new_names);
  Names list(Scanner& text, NewNames new_names);
  /// What follows the names on one side.
  struct Suffix {
    std::size_t where = 0;
    bool has_lengths = false;
    /// The small letters of the block size, and that of the alignment.
    std::vector<std::string_view> variables{};
    std::string_view alignment{};
  };

  Suffix suffix(Scanner& text, PatternSide& side);
  void block(Scanner& text, PatternSide& side, Suffix& found);
  static Freedoms freedoms(const Scanner& text, const Pattern& pattern, const Suffix& left,
                           const Suffix& right);

  Rule& rule_;
};

}  // namespace redist::detail

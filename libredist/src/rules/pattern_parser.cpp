#include "rules/pattern_parser.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace redist::detail {
namespace {

constexpr std::size_t kMaxNameLength = 32;

bool is_capitalised(std::string_view word) { return word[0] >= 'A' && word[0] <= 'Z'; }

void expect_arrow(Scanner& text) {
  if (!text.accept("→")) text.expect("->", "A pattern looks like \"D X -> D\".");
}

}  // namespace

int PatternParser::name(const Scanner& text, std::size_t where, std::string_view word,
                        NewNames new_names) {
  if (word.size() > kMaxNameLength) {
    text.fail(where, fmt::format("a name can have at most {} characters", kMaxNameLength));
  }
  if (!is_capitalised(word)) {
    text.fail(where, fmt::format("'{}' is not a name", word), "Names start with a capital letter.");
  }
  const auto known = std::find(rule_.names.begin(), rule_.names.end(), word);
  if (known != rule_.names.end()) return static_cast<int>(known - rule_.names.begin());
  if (new_names == NewNames::refused) {
    text.fail(where, fmt::format("the name {} is unbound", word),
              "It must occur in 'modes' or 'pinned'. Put a space between two names.");
  }
  if (count_of(rule_.names) == kMaxNames) {
    text.fail(where, fmt::format("a rule can have at most {} names", kMaxNames));
  }
  rule_.names.emplace_back(word);
  return count_of(rule_.names) - 1;
}

Names PatternParser::list(Scanner& text, NewNames new_names) {
  Names names;
  for (bool first = true;; first = false) {
    if (text.accept("()")) continue;
    const std::size_t where = text.position();
    const std::string_view word = text.word();
    if (word.empty()) {
      if (first) text.fail_expecting("a name, or () for the empty list");
      return names;
    }
    const int next = name(text, where, word, new_names);
    if (contains(name_set(names), next)) {
      text.fail(where, fmt::format("{} occurs twice", word), "A mesh mode can be used only once.");
    }
    if (new_names == NewNames::allowed && count_of(names) == kMaxNamesASide) {
      text.fail(where, fmt::format("a side can have at most {} names", kMaxNamesASide));
    }
    names.push_back(next);
  }
}

/// Reads ":b*X" if it is next, and returns "b".
std::string_view PatternParser::block(Scanner& text, PatternSide& side) {
  const std::size_t start = text.position();
  if (!text.accept(":")) return {};
  constexpr std::string_view kCure = "A block size looks like :b or :b*X.";
  std::string_view variable;
  do {
    const std::size_t where = text.position();
    const std::string_view word = text.word();
    if (word.empty()) text.fail_expecting("a letter", kCure);
    if (!is_capitalised(word)) {
      if (!variable.empty()) text.fail(where, "a block size has only one variable", kCure);
      variable = word;
      continue;
    }
    const int factor = name(text, where, word, NewNames::allowed);
    if (contains(name_set(side.block_factors), factor)) {
      text.fail(where, fmt::format("{} occurs twice", word), kCure);
    }
    side.block_factors.push_back(factor);
  } while (text.accept("*"));
  if (variable.empty()) text.fail(start, "the block size lacks its variable", kCure);
  std::sort(side.block_factors.begin(), side.block_factors.end());
  return variable;
}

void PatternParser::add_mode(std::string_view source) {
  Scanner text(source);
  Pattern pattern;
  pattern.from.names = list(text, NewNames::allowed);
  const std::string_view from_variable = block(text, pattern.from);
  expect_arrow(text);
  const std::size_t right = text.position();
  Scanner ahead = text;
  pattern.sums = ahead.word() == "sum";
  if (pattern.sums) {
    text = ahead;
    if (!from_variable.empty()) text.fail(right, "a summed mode takes no block size");
  } else {
    pattern.to.names = list(text, NewNames::allowed);
    if (block(text, pattern.to) != from_variable) {
      text.fail(right, "both sides must give a block size in the same variable, or neither",
                "For example: X D :b -> D :b*X");
    }
  }
  text.expect_end();
  const NameSet bound = name_set(pattern.from.names) | name_set(pattern.to.names);
  for (const PatternSide* side : {&pattern.from, &pattern.to}) {
    for (const int factor : side->block_factors) {
      if (contains(bound, factor)) continue;
      text.fail(side == &pattern.from ? 0 : right,
                fmt::format("the name {} is unbound", rule_.names[factor]),
                "A factor of a block size must be one of the pattern's own names.");
    }
  }
  rule_.modes.push_back(pattern);
}

void PatternParser::set_pinned(std::string_view source) {
  Scanner text(source);
  rule_.pinned.from.names = list(text, NewNames::allowed);
  expect_arrow(text);
  rule_.pinned.to.names = list(text, NewNames::allowed);
  text.expect_end();
}

void PatternParser::set_default_pinned() {
  std::string unused = "E";
  while (std::find(rule_.names.begin(), rule_.names.end(), unused) != rule_.names.end()) {
    unused += '\'';
  }
  set_pinned(unused + " -> " + unused);
}

void PatternParser::set_over(std::string_view source) {
  Scanner text(source);
  rule_.over = list(text, NewNames::refused);
  text.expect_end("Put a space between two names.");
}

void PatternParser::add_requirement(std::string_view source) {
  constexpr std::string_view kCure = "Write set(X) = set(Y) or size(X) = size(Y).";
  Scanner text(source);
  std::string_view function;
  const auto side = [&] {
    const std::size_t where = text.position();
    const std::string_view word = text.word();
    if (word != "set" && word != "size") text.fail(where, "expected 'set' or 'size'", kCure);
    if (!function.empty() && word != function) text.fail(where, "a set is not a size", kCure);
    function = word;
    if (text.accept("()")) return Names{};
    text.expect("(", kCure);
    Names names = list(text, NewNames::refused);
    text.expect(")", kCure);
    if (function == "size" && (name_set(names) & ~rule_.mode_names()) != 0) {
      text.fail(where, "size() holds mode by mode, so it takes only names from 'modes'");
    }
    return names;
  };
  Equation equation;
  equation.left = side();
  if (!text.accept("==")) text.expect("=", kCure);
  equation.right = side();
  text.expect_end(kCure);
  (function == "set" ? rule_.same_set : rule_.same_size).push_back(equation);
}

}  // namespace redist::detail

#include "rules/pattern_parser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <tuple>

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

void PatternParser::block(Scanner& text, PatternSide& side, Suffix& found) {
  constexpr std::string_view kCure = "A block size looks like :b, :b*X or :b*k*X.";
  do {
    const std::size_t where = text.position();
    const std::string_view word = text.word();
    if (word.empty()) text.fail_expecting("a letter", kCure);
    if (is_capitalised(word)) {
      side.block_factors.push_back(name(text, where, word, NewNames::allowed));
    } else {
      found.variables.push_back(word);
    }
    const Names& factors = side.block_factors;
    if (std::popcount(name_set(factors)) < count_of(factors) ||
        std::count(found.variables.begin(), found.variables.end(), word) > 1)
      text.fail(where, fmt::format("{} occurs twice", printable(word, 40)), kCure);
    if (found.variables.size() > 2)
      text.fail(where, "a block size has one variable, and at most one free factor", kCure);
  } while (text.accept("*"));
  if (found.variables.empty()) text.fail(found.where, "the block size lacks its variable", kCure);
  std::sort(side.block_factors.begin(), side.block_factors.end());
}

PatternParser::Suffix PatternParser::suffix(Scanner& text, PatternSide& side) {
  Suffix found{.where = text.position()};
  if (text.accept(":{")) {
    text.expect("}", "In a pattern, :{} stands for any explicit lengths.");
    found.has_lengths = true;
  } else if (text.accept(":")) {
    block(text, side, found);
  }
  if (text.accept("+")) {
    const std::size_t where = text.position();
    found.alignment = text.word();
    if (found.alignment.empty() || is_capitalised(found.alignment))
      text.fail(where, "expected a small letter", "An alignment looks like +a.");
  }
  return found;
}

Freedoms PatternParser::freedoms(const Scanner& text, const Pattern& pattern, const Suffix& left,
                                 const Suffix& right) {
  Freedoms free{.alignment = left.alignment != right.alignment};
  for (const auto& [side, own, other] :
       {std::tuple{Side::left, &left, &right}, {Side::right, &right, &left}}) {
    if (own->variables.size() > other->variables.size()) free.factor = side;
    if (!own->has_lengths) continue;
    free.lengths = side;
    if (pattern.side(side).names.empty() ||
        !pattern.side(side == Side::left ? Side::right : Side::left).names.empty() ||
        !own->alignment.empty()) {
      text.fail(own->where,
                "explicit lengths need names on their side, none on the other, and no alignment",
                "For example: X :{} -> ()");
    }
  }
  if (pattern.sums && !(left.variables.empty() && left.alignment.empty()))
    text.fail(right.where, "a summed mode takes no block size or alignment");
  const auto common =
      std::count_if(left.variables.begin(), left.variables.end(), [&](std::string_view word) {
        return std::count(right.variables.begin(), right.variables.end(), word) > 0;
      });
  const std::size_t all = left.variables.size() + right.variables.size();
  if (all > 0 && (common != 1 || all > 3)) {
    text.fail(right.where,
              "both sides must give a block size in the same variable, or neither; one may add a "
              "free factor",
              "For example: X D :b -> D :b*X");
  }
  if (left.alignment.empty() != right.alignment.empty()) {
    text.fail(right.where, "both sides must give an alignment, or neither",
              "For example: X +a -> X +c");
  }
  return free;
}

void PatternParser::add_mode(std::string_view source) {
  Scanner text(source);
  Pattern pattern;
  pattern.from.names = list(text, NewNames::allowed);
  const Suffix left_suffix = suffix(text, pattern.from);
  expect_arrow(text);
  const std::size_t right = text.position();
  Suffix right_suffix{.where = right};
  Scanner ahead = text;
  pattern.sums = ahead.word() == "sum";
  if (pattern.sums) {
    text = ahead;
  } else {
    pattern.to.names = list(text, NewNames::allowed);
    right_suffix = suffix(text, pattern.to);
  }
  pattern.free = freedoms(text, pattern, left_suffix, right_suffix);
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

#include "rules/rule.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace redist::detail {

NameSet Rule::mode_names() const {
  NameSet set = 0;
  for (const Pattern& pattern : modes) {
    set |= name_set(pattern.from.names) | name_set(pattern.to.names);
  }
  return set;
}

bool Rule::changes_block() const {
  return std::any_of(modes.begin(), modes.end(),
                     [](const Pattern& p) { return p.changes_block(); });
}

bool Rule::changes_alignment() const {
  return std::any_of(modes.begin(), modes.end(), [](const Pattern& p) { return p.free.alignment; });
}

bool Rule::changes_lengths() const {
  return std::any_of(modes.begin(), modes.end(),
                     [](const Pattern& p) { return p.free.lengths != Side::neither; });
}

std::string spell(const Rule& rule, const Names& names) {
  std::string text;
  for (const int name : names) text += (text.empty() ? "" : " ") + rule.names[name];
  return text.empty() ? "()" : text;
}

std::string spell(const Rule& rule, const Pattern& pattern) {
  const auto side = [&](Side which) {
    std::string text = spell(rule, pattern.side(which).names);
    if (pattern.free.lengths == which) text += " :{}";
    if (pattern.changes_block()) {
      text += pattern.free.factor == which ? " :b*k" : " :b";
      for (const int factor : pattern.side(which).block_factors) text += "*" + rule.names[factor];
    }
    if (pattern.free.alignment) text += which == Side::left ? " +a" : " +c";
    return text;
  };
  return side(Side::left) + " -> " + (pattern.sums ? "sum" : side(Side::right));
}

std::string to_toml(const Rule& rule) {
  std::vector<std::string> modes;
  for (const Pattern& pattern : rule.modes) modes.push_back(spell(rule, pattern));
  std::vector<std::string> conditions;
  for (const auto& [function, equations] :
       {std::pair{"set", &rule.same_set}, std::pair{"size", &rule.same_size}}) {
    for (const Equation& equation : *equations) {
      conditions.push_back(fmt::format("{0}({1}) = {0}({2})", function, spell(rule, equation.left),
                                       spell(rule, equation.right)));
    }
  }
  std::string text = fmt::format(
      "name = \"{}\"\ncollective = \"{}\"\nmodes = [\"{}\"]\npinned = \"{}\"\n", rule.name,
      name_of(rule.collective), fmt::join(modes, "\", \""), spell(rule, rule.pinned));
  if (rule.collective != Collective::local) {
    text += fmt::format("over = \"{}\"\n", spell(rule, rule.over));
  }
  if (!conditions.empty()) {
    text += fmt::format("require = [\"{}\"]\n", fmt::join(conditions, "\", \""));
  }
  return text;
}

}  // namespace redist::detail

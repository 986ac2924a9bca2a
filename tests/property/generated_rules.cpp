#include "property/generated_rules.hpp"

#include <map>

#include "redist/error.hpp"
#include "rules/rule_file.hpp"

namespace redist::testing {
namespace {

using namespace detail;

std::vector<Names*> lists_in(Rule& rule) {
  std::vector<Names*> lists{&rule.pinned.from.names, &rule.pinned.to.names, &rule.over};
  for (Pattern& pattern : rule.modes) {
    lists.insert(lists.end(), {&pattern.from.names, &pattern.to.names, &pattern.from.block_factors,
                               &pattern.to.block_factors});
  }
  for (auto* equations : {&rule.same_set, &rule.same_size}) {
    for (Equation& equation : *equations)
      lists.insert(lists.end(), {&equation.left, &equation.right});
  }
  return lists;
}

std::vector<Names> edits_of(const Names& list, int names) {
  std::vector<Names> edits;
  for (int at = 0; at <= count_of(list); ++at) {
    for (int name = 0; name < names; ++name) {
      edits.push_back(list);
      edits.back().insert(edits.back().begin() + at, name);
      if (at < count_of(list)) edits.emplace_back(list)[at] = name;
    }
    if (at == count_of(list)) break;
    edits.push_back(list);
    edits.back().erase(edits.back().begin() + at);
    if (at + 1 == count_of(list)) continue;
    edits.push_back(list);
    std::swap(edits.back()[at], edits.back()[at + 1]);
  }
  return edits;
}

/// Through the text of a rule file, which drops what is not valid.
std::optional<Rule> reread(const Rule& rule) {
  try {
    return parse_rule(to_toml(rule), "generated");
  } catch (const InputError&) {
    return std::nullopt;
  }
}

/// Valid or not.
std::vector<Rule> edited_rules(Rule rule) {
  for (std::string fresh = "Z"; rule.names.back() != fresh; fresh += "Z") {
    if (std::find(rule.names.begin(), rule.names.end(), fresh) != rule.names.end()) continue;
    rule.names.push_back(fresh);
    break;
  }
  std::vector<Rule> all;
  for (int list = 0; list < count_of(lists_in(rule)); ++list) {
    for (const Names& edit : edits_of(*lists_in(rule)[list], count_of(rule.names)))
      *lists_in(all.emplace_back(rule))[list] = edit;
  }
  for (int collective = 0; collective < static_cast<int>(Collective::exchange); ++collective) {
    all.emplace_back(rule).collective = static_cast<Collective>(collective);
  }
  for (int index = 0; index < count_of(rule.modes); ++index) {
    std::vector<Pattern>& modes = all.emplace_back(rule).modes;
    modes.erase(modes.begin() + index);
    all.emplace_back(rule).modes[index].sums ^= true;
    all.emplace_back(rule).modes[index].free.alignment ^= true;
    for (const Side side : {Side::neither, Side::left, Side::right}) {
      all.emplace_back(rule).modes[index].free.factor = side;
      all.emplace_back(rule).modes[index].free.lengths = side;
    }
  }
  for (const auto& [kind, other] :
       {std::pair{&Rule::same_set, &Rule::same_size}, {&Rule::same_size, &Rule::same_set}}) {
    for (int index = 0; index < count_of(rule.*kind); ++index) {
      Rule without = rule;
      (without.*kind).erase((without.*kind).begin() + index);
      all.push_back(without);
      (all.emplace_back(without).*other).push_back((rule.*kind)[index]);
    }
  }
  return all;
}

Names any_names(const Pick& pick, int names, int most) {
  Names list = any_permutation(pick, names);
  list.resize(pick(0, most));
  return list;
}

Rule assembled(const Pick& pick) {
  Rule rule;
  rule.name = "generated";
  rule.names = {"A", "B", "C", "D", "E"};
  rule.collective = static_cast<Collective>(pick(0, static_cast<int>(Collective::exchange) - 1));
  for (int count = pick(1, 2); count > 0; --count) {
    Pattern& pattern = rule.modes.emplace_back();
    pattern.from.names = any_names(pick, 4, 3);
    pattern.to.names = pick(0, 1) == 0 ? any_names(pick, 4, 3) : pattern.from.names;
    if (pattern.to.names.size() > 1 && pick(0, 1) == 1)
      std::swap(pattern.to.names[pick(0, 1)], pattern.to.names.back());
    pattern.sums = pick(0, 5) == 5;
  }
  rule.pinned = {{{4}}, {{4}}};
  if (pick(0, 3) == 3)
    (pick(0, 1) == 0 ? rule.pinned.from : rule.pinned.to).names.push_back(pick(0, 3));
  rule.over = any_names(pick, 4, 3);
  for (auto* equations : {&rule.same_set, &rule.same_size}) {
    if (pick(0, 2) == 2) equations->push_back({any_names(pick, 4, 2), any_names(pick, 4, 2)});
  }
  return rule;
}

}  // namespace

std::vector<Rule> mutations_of(const Rule& rule) {
  std::map<std::string, Rule> distinct;
  for (const Rule& edited : edited_rules(rule)) {
    if (const auto valid = reread(edited)) distinct.emplace(to_toml(*valid), *valid);
  }
  distinct.erase(to_toml(rule));
  std::vector<Rule> rules;
  rules.reserve(distinct.size());
  for (const auto& entry : distinct) rules.push_back(entry.second);
  return rules;
}

Rule any_rule(const Pick& pick) {
  Rule rule = shipped_rules()[pick(0, count_of(shipped_rules()) - 1)];
  const bool assemble = pick(0, 1) == 1;
  for (int edits = assemble ? 1 : pick(0, 3), tries = 0; edits > 0 && tries < 50; ++tries) {
    const std::vector<Rule> options = assemble ? std::vector{assembled(pick)} : edited_rules(rule);
    const auto valid = reread(options[pick(0, count_of(options) - 1)]);
    if (!valid) continue;
    rule = *valid;
    --edits;
  }
  return rule;
}

}  // namespace redist::testing

#include "verifier/structure.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "rules/routes.hpp"
#include "support/index.hpp"

namespace redist::verifier {
namespace {

using namespace detail;

NameSet names_in(const Pattern& pattern) {
  return name_set(pattern.from.names) | name_set(pattern.to.names);
}

Names only(Names names, NameSet kept) {
  std::erase_if(names, [&](int name) { return !contains(kept, name); });
  return names;
}

void keep_only(Pattern& pattern, NameSet kept) {
  for (PatternSide* side : {&pattern.from, &pattern.to})
    *side = {only(side->names, kept), only(side->block_factors, kept)};
}

/// Whether a mesh mode on this route can start, or end, in a tensor mode that matches the pattern.
bool starts_in(const Route& route, const Pattern& pattern) {
  return route.from.use == Use::distributed &&
         contains(name_set(pattern.from.names), route.from.name) &&
         contains(name_set(pattern.to.names), route.from.name) == route.carried;
}

bool ends_in(const Route& route, const Pattern& pattern) {
  return route.to.use == Use::distributed && contains(name_set(pattern.to.names), route.to.name) &&
         contains(name_set(pattern.from.names), route.to.name) == route.carried;
}

/// A name is empty if no route passes through it, or if size() equates it with nothing.
NameSet can_be_filled(const Pattern& pattern, const Rule& rule, const std::vector<Route>& routes) {
  NameSet live = 0;
  for (const Route& route : routes) {
    if (starts_in(route, pattern)) live |= NameSet{1} << route.from.name;
    if (ends_in(route, pattern)) live |= NameSet{1} << route.to.name;
  }
  for (const Equation& equation : rule.same_size) {
    const NameSet left = name_set(equation.left) & live;
    const NameSet right = name_set(equation.right) & live;
    if ((left & ~right) == 0 || (right & ~left) == 0) live &= ~(left ^ right);
  }
  return live;
}

/// Multiplied over all tensor modes, a size() condition equates two products of mesh sizes. If no
/// route adds more to one of them, then none can add more to the other.
void drop_unbalanced(const Equation& equation, std::vector<Route>& routes) {
  const auto surplus = [&](const Route& route) {
    const auto weight = [&](const Site& site) {
      if (site.use != Use::distributed) return 0;
      return (contains(name_set(equation.left), site.name) ? 1 : 0) -
             (contains(name_set(equation.right), site.name) ? 1 : 0);
    };
    return weight(route.from) + (route.carried ? 0 : weight(route.to));
  };
  const auto some = [&](int sign) {
    return std::any_of(routes.begin(), routes.end(),
                       [&](const Route& route) { return surplus(route) * sign > 0; });
  };
  if (!some(1) || !some(-1))
    std::erase_if(routes, [&](const Route& route) { return surplus(route) != 0; });
}

/// Drops empty names and the routes through them, until none is left.
void prune(std::vector<Pattern>& patterns, const Rule& rule, std::vector<Route>& routes) {
  for (bool changed = true; changed;) {
    const std::size_t routes_before = routes.size();
    for (const Equation& equation : rule.same_size) drop_unbalanced(equation, routes);
    changed = false;
    for (Pattern& pattern : patterns) {
      const NameSet live = can_be_filled(pattern, rule, routes);
      changed = changed || live != names_in(pattern);
      keep_only(pattern, live);
    }
    std::erase_if(routes, [&](const Route& route) {
      const auto in_some = [&](auto passes) {
        return std::any_of(patterns.begin(), patterns.end(),
                           [&](const Pattern& p) { return passes(route, p); });
      };
      return (route.from.use == Use::distributed && !in_some(starts_in)) ||
             (route.to.use == Use::distributed && !in_some(ends_in));
    });
    changed = changed || routes.size() != routes_before;
  }
}

LivePattern classify(const Pattern& pattern, const Rule& rule, const std::vector<Route>& routes) {
  LivePattern live{pattern, {}, name_set(pattern.from.names), name_set(pattern.to.names), 0};
  for (const Equation& equation : rule.same_size) {
    const Equation present{only(equation.left, names_in(pattern)),
                           only(equation.right, names_in(pattern))};
    if (name_set(present.left) != name_set(present.right)) live.same_size.push_back(present);
  }
  for (const Route& route : routes) {
    if (route.over) continue;
    if (starts_in(route, pattern)) live.over_before &= ~(NameSet{1} << route.from.name);
    if (ends_in(route, pattern)) live.over_after &= ~(NameSet{1} << route.to.name);
    if (route.carried && starts_in(route, pattern)) live.shared |= NameSet{1} << route.from.name;
  }
  return live;
}

std::vector<StructuralCheck> check_roles(const Rule& rule, const std::vector<Pattern>& patterns,
                                         const std::vector<Route>& routes) {
  const auto for_all = [&](bool over, const auto& holds) {
    return std::all_of(routes.begin(), routes.end(),
                       [&](const Route& route) { return route.over != over || holds(route); });
  };
  std::vector<StructuralCheck> checks{{"groups",
                                       "a group with a target has a source: pinned mesh modes that "
                                       "are not communicated over keep their root",
                                       for_all(false, [](const Route& route) {
                                         return route.from.use != Use::pinned ||
                                                route.to == route.from;
                                       })}};
  if (rule.collective == Collective::local) return checks;

  const Use source = source_use(rule.collective);
  checks.push_back(
      {"sources",
       source == Use::pinned
           ? "a group has one source: the source pins every mesh mode communicated over"
           : "all peers are sources, of distinct tiles: the source distributes every mesh mode "
             "communicated over",
       for_all(true, [&](const Route& route) { return route.from.use == source; })});
  const Use target = target_use(rule.collective);
  // Indexed by Use.
  constexpr std::array kTargets = {
      "all peers are targets, of distinct tiles: the target distributes",
      "a group has one target: the target pins",
      "all peers are targets, of one tile: the target replicates"};
  checks.push_back(
      {"targets",
       fmt::format("{} every mesh mode communicated over", kTargets[static_cast<int>(target)]),
       for_all(true, [&](const Route& route) { return route.to.use == target; })});
  const bool adds = is_reduction(rule.collective);
  checks.push_back(
      {"terms",
       adds ? "every peer has a term of every sum: only summed modes are distributed over the group"
            : "nothing is added in transit: no summed mode is distributed over the group",
       for_all(true, [&](const Route& route) {
         return std::all_of(patterns.begin(), patterns.end(), [&](const Pattern& pattern) {
           return !starts_in(route, pattern) || pattern.sums == adds;
         });
       })});
  return checks;
}

}  // namespace

Structure analyse(const Rule& rule) {
  std::vector<Pattern> patterns = rule.modes;
  std::vector<Route> routes = routes_of(rule);
  prune(patterns, rule, routes);
  Structure structure{{}, check_roles(rule, patterns, routes)};
  for (const Pattern& pattern : patterns)
    structure.patterns.push_back(classify(pattern, rule, routes));
  const auto acts = [&](const Route& route) {
    return rule.collective == Collective::local ? route.from != route.to : route.over;
  };
  const auto changes = [&](const Pattern& pattern) {
    return rule.collective == Collective::local &&
           (pattern.sums || pattern.from.names != pattern.to.names || pattern.changes_block());
  };
  structure.may_act = std::any_of(routes.begin(), routes.end(), acts) ||
                      std::any_of(patterns.begin(), patterns.end(), changes);
  return structure;
}

}  // namespace redist::verifier

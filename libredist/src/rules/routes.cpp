#include "rules/routes.hpp"

#include <algorithm>

#include "support/index.hpp"

namespace redist::detail {
namespace {

NameSet name_if(const Site& site, Use use) { return site.use == use ? NameSet{1} << site.name : 0; }

/// The names whose union over all tensor modes holds a mesh mode that takes this route.
NameSet memberships(const Route& route) {
  NameSet set = 0;
  for (const Site& site : {route.from, route.to}) {
    set |= name_if(site, Use::distributed) | name_if(site, Use::pinned);
  }
  return set;
}

bool is_allowed(const Rule& rule, const Route& route) {
  const NameSet members = memberships(route);
  const NameSet in_modes =
      name_if(route.from, Use::distributed) | name_if(route.to, Use::distributed);
  if ((members & rule.mode_names()) != in_modes) return false;
  const NameSet pinned_before = name_set(rule.pinned.from.names);
  if ((members & pinned_before) != name_if(route.from, Use::pinned)) return false;
  if ((members & name_set(rule.pinned.to.names)) != name_if(route.to, Use::pinned)) return false;

  NameSet tied = pinned_before;
  for (const Equation& equation : rule.same_set) {
    const NameSet left = name_set(equation.left);
    const NameSet right = name_set(equation.right);
    if (((members & left) != 0) != ((members & right) != 0)) return false;
    tied |= left | right;
  }
  if (route.to.use == Use::pinned) tied |= rule.mode_names();
  // A name that is new on the right and tied to nothing takes only replicated mesh modes.
  return route.carried || route.to.use == Use::replicated || contains(tied, route.to.name) ||
         route.from.use == Use::replicated;
}

std::vector<Site> sites(const Rule& rule, NameSet distributed, const Names& pinned) {
  std::vector<Site> result{Site{}};
  for (int name = 0; name < count_of(rule.names); ++name) {
    if (contains(distributed, name)) result.push_back({Use::distributed, name});
  }
  for (const int name : pinned) result.push_back({Use::pinned, name});
  return result;
}

}  // namespace

std::vector<Route> routes_of(const Rule& rule) {
  NameSet carried = 0;
  NameSet lost = 0;
  NameSet gained = 0;
  for (const Pattern& pattern : rule.modes) {
    const NameSet from = name_set(pattern.from.names);
    const NameSet to = name_set(pattern.to.names);
    carried |= from & to;
    lost |= from & ~to;
    gained |= to & ~from;
  }
  std::vector<Route> routes;
  for (const Site& site : sites(rule, carried, {})) {
    if (site.use == Use::distributed) routes.push_back({site, site, true});
  }
  for (const Site& from : sites(rule, lost, rule.pinned.from.names)) {
    for (const Site& to : sites(rule, gained, rule.pinned.to.names)) routes.push_back({from, to});
  }
  std::erase_if(routes, [&](const Route& route) { return !is_allowed(rule, route); });
  for (Route& route : routes) route.over = (memberships(route) & name_set(rule.over)) != 0;
  return routes;
}

}  // namespace redist::detail

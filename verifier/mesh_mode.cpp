#include "verifier/mesh_mode.hpp"

#include <fmt/format.h>

#include "support/index.hpp"

namespace redist::verifier {

using namespace detail;

MeshMode::MeshMode(z3::context& context, const Rule& rule) : Argument(context), rule_(rule) {
  for (const Side side : {Side::left, Side::right}) {
    Terms options;
    for (int pattern = kPinned; pattern < count_of(rule.modes); ++pattern) {
      for (const int name :
           (pattern == kPinned ? rule.pinned : rule.modes[pattern]).side(side).names) {
        const std::string text = fmt::format(
            "{}_{}_{}", pattern == kPinned ? "pinned" : fmt::format("mode{}", pattern + 1),
            side == Side::left ? "left" : "right", rule.names[name]);
        options.push_back(context.bool_const(text.c_str()));
        places_.push_back({side, pattern, name, options.back()});
      }
    }
    assume(count(options) <= 1, "a distribution uses a mesh mode at most once");
  }
  assume_one_list_a_name();
  assume_new_names_take_replicas();
  for (const Equation& equation : rule.same_set) {
    assume(
        is_in(equation.left) == is_in(equation.right),
        fmt::format("set({}) = set({})", spell(rule, equation.left), spell(rule, equation.right)));
  }
  assume(variable("size") >= 2, "a mesh mode of size 1 affects nothing");
  const Term old_root = coordinate("old_root");
  const Term new_root = coordinate("new_root");
  for (const int name : rule.pinned.from.names) {
    if (!contains(name_set(rule.pinned.to.names), name)) continue;
    assume(implies(is_under(kPinned, name), old_root == new_root),
           "a name on both sides of 'pinned' keeps its root");
  }
}

void MeshMode::assume_one_list_a_name() {
  for (const Place& place : places_) {
    const bool is_union = place.pattern == kPinned && contains(rule_.mode_names(), place.name);
    if (is_union) {
      assume(place.taken == is_in({place.name}),
             "in 'pinned', a name from 'modes' is its union over all tensor modes");
    }
    for (const Place& other : places_) {
      if (other.side > place.side && other.pattern == place.pattern && other.name == place.name)
        assume(place.taken == other.taken, "a name is the same on both sides of a pattern");
    }
  }
}

void MeshMode::assume_new_names_take_replicas() {
  NameSet tied = name_set(rule_.pinned.from.names);
  for (const Equation& equation : rule_.same_set)
    tied |= name_set(equation.left) | name_set(equation.right);
  const Term is_new = takes([&](const Place& place) {
    const NameSet known = place.pattern == kPinned
                              ? rule_.mode_names()
                              : name_set(rule_.modes[place.pattern].from.names);
    return place.side == Side::right && !contains(tied | known, place.name);
  });
  assume(implies(is_new, !is_distributed(Side::left) && !is_pinned(Side::left)),
         "a name that is new on the right, and tied to nothing, takes replicated mesh modes");
}

Term MeshMode::is_in(const Names& names) const {
  return takes([&](const Place& place) {
    return contains(name_set(names), place.name) &&
           (place.pattern == kPinned) != contains(rule_.mode_names(), place.name);
  });
}

Term MeshMode::is_under(int pattern, int name) const {
  return takes([&](const Place& place) { return place.pattern == pattern && place.name == name; });
}

Term MeshMode::is_distributed(Side side) const {
  return takes([&](const Place& place) { return place.side == side && place.pattern != kPinned; });
}

Term MeshMode::is_pinned(Side side) const {
  return takes([&](const Place& place) { return place.side == side && place.pattern == kPinned; });
}

Term MeshMode::admits(Side side, const Term& coordinate) const {
  return implies(is_pinned(side),
                 coordinate == variable(side == Side::left ? "old_root" : "new_root"));
}

Term MeshMode::coordinate(const std::string& name) {
  assume(within(variable(name), variable("size")));
  return variable(name);
}

}  // namespace redist::verifier

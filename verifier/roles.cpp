#include "verifier/roles.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/index.hpp"
#include "verifier/mesh_mode.hpp"

namespace redist::verifier {
namespace {

using namespace detail;
using Place = MeshMode::Place;

Names only(Names names, NameSet kept) {
  std::erase_if(names, [&](int name) { return !contains(kept, name); });
  return names;
}

/// 1 for a name on the left of a size() condition, and -1 for one on its right.
int sign_in(const Equation& equation, int name) {
  return (contains(name_set(equation.left), name) ? 1 : 0) -
         (contains(name_set(equation.right), name) ? 1 : 0);
}

/// One way for the mesh mode to go, which the solver has found.
struct Course {
  /// At most one on each side.
  std::vector<const Place*> places;
  bool is_communicated = false;

  /// The places differ in more than their side.
  bool moves() const {
    return places.size() == 1 || (places.size() == 2 && (places[0]->pattern != places[1]->pattern ||
                                                         places[0]->name != places[1]->name));
  }
};

class RoleFinder {
 public:
  RoleFinder(Prover& prover, const Rule& rule)
      : prover_(prover), rule_(rule), mode_(prover.context(), rule) {}

  Roles find() {
    list_courses();
    while (!rule_.same_size.empty() && apply_sizes()) continue;
    add_counts();
    for (int pattern = 0; pattern < count_of(rule_.modes); ++pattern) add_pattern(pattern);
    const bool is_local = rule_.collective == Collective::local;
    roles_.may_act = std::ranges::any_of(courses_, [&](const Course& course) {
      return is_local ? course.moves() : course.is_communicated;
    });
    for (const LivePattern& live : roles_.patterns) {
      const Pattern& pattern = live.pattern;
      roles_.may_act |= is_local && (pattern.sums || pattern.from.names != pattern.to.names ||
                                     pattern.changes_block() || pattern.free.alignment);
    }
    return std::move(roles_);
  }

 private:
  void list_courses() {
    z3::solver solver = prover_.new_solver();
    for (const Hypothesis& hypothesis : mode_.hypotheses()) solver.add(hypothesis.fact);
    while (const auto model = prover_.find_model(solver)) {
      Course course{{}, model->eval(mode_.is_communicated(), true).is_true()};
      Terms another;
      for (const Place& place : mode_.places()) {
        const bool taken = model->eval(place.taken, true).is_true();
        if (taken) course.places.push_back(&place);
        another.push_back(taken ? !place.taken : place.taken);
      }
      courses_.push_back(course);
      solver.add(mode_.any(another));
    }
  }

  /// Raise each size() condition, in each tensor mode, to a power that depends on the pattern, and
  /// multiply them all. Each mesh mode's size then has an exponent. If none is negative, all are 0
  /// (Lemma::equal_products). False if no such powers rule out a course.
  bool apply_sizes() {
    const auto power = [&](int pattern, int equation) {
      return mode_.variable(fmt::format("power_{}_{}", pattern, equation));
    };
    const auto weight = [&](int pattern, int name) {
      Term sum = mode_.number(0);
      for (int index = 0; pattern != MeshMode::kPinned && index < count_of(rule_.same_size);
           ++index)
        sum = sum + sign_in(rule_.same_size[index], name) * power(pattern, index);
      return sum;
    };
    const auto exponent = [&](const Course& course) {
      Term sum = mode_.number(0);
      for (const Place* place : course.places) {
        if (course.moves() || place == course.places[0])
          sum = sum + weight(place->pattern, place->name);
      }
      return sum;
    };
    z3::solver solver = prover_.new_solver();
    Terms positive;
    for (const Course& course : courses_) {
      solver.add(exponent(course) >= 0);
      positive.push_back(exponent(course) > 0);
    }
    solver.add(mode_.any(positive));
    const auto powers = prover_.find_model(solver);
    if (!powers) return false;

    Term total = mode_.number(0);
    for (int pattern = 0; pattern < count_of(rule_.modes); ++pattern) {
      for (int name = 0; name < count_of(rule_.names); ++name) {
        total = total + ite(mode_.is_under(pattern, name),
                            powers->eval(weight(pattern, name), true), mode_.number(0));
      }
    }
    const std::string name = fmt::format("sizes{}", roles_.obligations.size() + 1);
    add(mode_, name,
        "in a product of powers of the size() conditions, no mesh mode has a negative exponent, "
        "so all have 0",
        total >= 0);
    mode_.assume(total == 0, fmt::format("obligation {}, and lemma equal-products", name));
    std::erase_if(courses_, [&](const Course& course) {
      return powers->eval(exponent(course) > 0, true).is_true();
    });
    return true;
  }

  void add_counts() {
    MeshMode mode = mode_;
    const Term here = mode.coordinate("coordinate");
    const Term peer = mode.coordinate("peer");
    const Term over = mode.is_communicated();
    add(mode, "groups",
        "a group with a target has a source: pinned mesh modes that are not communicated over keep "
        "their root",
        implies(!over && mode.admits(Side::right, here), mode.admits(Side::left, here)));
    if (rule_.collective == Collective::local) return;

    const auto has_holders = [&](Side side, Use use) {
      const Term holds = mode.admits(side, here);
      if (use == Use::pinned)
        return implies(over && holds && mode.admits(side, peer), here == peer);
      const Term tiles_differ = mode.is_distributed(side) && here != peer;
      return implies(
          over, holds && (use == Use::replicated ? !tiles_differ : tiles_differ == (here != peer)));
    };
    const Use source = source_use(rule_.collective);
    add(mode, "sources",
        source == Use::pinned ? "a group has one source"
                              : "all peers are sources, of distinct tiles",
        has_holders(Side::left, source));
    const Use target = target_use(rule_.collective);
    // Indexed by Use.
    constexpr std::array kTargets = {"all peers are targets, of distinct tiles",
                                     "a group has one target",
                                     "all peers are targets, of one tile"};
    add(mode, "targets", kTargets[static_cast<int>(target)], has_holders(Side::right, target));
    const bool adds = is_reduction(rule_.collective);
    add(mode, "terms",
        adds
            ? "every peer has a term of every sum: only summed modes are distributed over the group"
            : "nothing is added in transit: no summed mode is distributed over the group",
        implies(over, !mode.takes([&](const Place& place) {
          return place.side == Side::left && place.pattern != MeshMode::kPinned &&
                 rule_.modes[place.pattern].sums != adds;
        })));
  }

  void add_pattern(int number) {
    LivePattern& live = roles_.patterns.emplace_back(LivePattern{rule_.modes[number]});
    const NameSet carried = name_set(live.pattern.from.names) & name_set(live.pattern.to.names);
    NameSet filled = 0;
    Terms facts;
    for (const Place& place : mode_.places()) {
      if (place.pattern != number) continue;
      const auto can_be = [&](bool communicated) {
        return std::ranges::any_of(courses_, [&](const Course& course) {
          return course.is_communicated == communicated &&
                 std::ranges::count(course.places, &place) > 0;
        });
      };
      const NameSet name = NameSet{1} << place.name;
      if (!can_be(false) && !can_be(true)) {
        facts.push_back(!place.taken);
        continue;
      }
      filled |= name;
      if (!can_be(false)) {
        (place.side == Side::left ? live.over_before : live.over_after) |= name;
        facts.push_back(implies(place.taken, mode_.is_communicated()));
      } else if ((carried & name) != 0) {
        live.shared |= name;
        facts.push_back(implies(place.taken, !mode_.is_communicated()));
      }
    }
    add(mode_, fmt::format("mode{}-roles", number + 1), describe(live, filled), mode_.all(facts));
    for (PatternSide* side : {&live.pattern.from, &live.pattern.to})
      *side = {only(side->names, filled), only(side->block_factors, filled)};
    for (const Equation& equation : rule_.same_size) {
      const Equation present{only(equation.left, filled), only(equation.right, filled)};
      if (name_set(present.left) != name_set(present.right)) live.same_size.push_back(present);
    }
  }

  std::string describe(const LivePattern& live, NameSet filled) const {
    const NameSet all = name_set(live.pattern.from.names) | name_set(live.pattern.to.names);
    std::string text;
    for (const auto& [set, role] :
         {std::pair{live.over_before | live.over_after, "the group spans {}"},
          {live.shared, "peers agree on {}"},
          {all & ~filled, "no mesh mode is in {}"}}) {
      Names names;
      for (int name = 0; name < count_of(rule_.names); ++name) {
        if (contains(set, name)) names.push_back(name);
      }
      if (!names.empty())
        text += (text.empty() ? "" : "; ") + fmt::format(fmt::runtime(role), spell(rule_, names));
    }
    return text.empty() ? "nothing is assumed of its names" : text;
  }

  void add(const MeshMode& mode, std::string name, std::string claim, const Term& conclusion) {
    roles_.obligations.push_back(mode.conclude(std::move(name), std::move(claim), conclusion));
  }

  Prover& prover_;
  const Rule& rule_;
  MeshMode mode_;
  std::vector<Course> courses_;
  Roles roles_;
};

}  // namespace

Roles roles_of(Prover& prover, const Rule& rule) { return RoleFinder(prover, rule).find(); }

}  // namespace redist::verifier

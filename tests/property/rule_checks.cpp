#include "property/rule_checks.hpp"

#include <map>

#include "property/property.hpp"
#include "property/schedules.hpp"

namespace redist::testing {
namespace {

using namespace detail;

void check_schedules(const RuleCase& c, const verifier::Simulation& simulation) {
  const Problem problem = c.request.problem();
  const Leg leg = legs_of(c.plan, problem).at(0);
  const Schedules schedules(leg);
  const auto kept_modes = [&](Held sets) {
    for (int mode = 0; mode < count_of(sets); ++mode) {
      if (contains(leg.summing, mode)) sets[mode] = {0};
    }
    return sets;
  };
  for (int target = 0; target < simulation.processes(); ++target) {
    std::map<int, Held> expected;
    for (int source = 0; source < simulation.processes(); ++source) {
      if (simulation.group(source) != simulation.group(target) || !simulation.before(source) ||
          !simulation.after(target))
        continue;
      const Held piece = kept_modes(simulation.piece(source, target));
      if (size_of(piece) > 0) expected[source] = piece;
    }
    std::map<int, Held> sent;
    std::map<int, Held> received;
    for (const Link& link : schedules[target].receives()) {
      const int source = schedules.rank_of(target, link.member);
      sent[source] = kept_modes(
          Schedules::indices(schedules[source].outgoing(), schedules[source].piece_in(link.slot),
                             simulation.before(source).value(), &Spot::source, leg.summing));
      received[source] = kept_modes(Schedules::indices(schedules[target].incoming(), link.piece,
                                                       simulation.after(target).value(),
                                                       &Spot::target, leg.summing));
    }
    RC_ASSERT(sent == expected);
    RC_ASSERT(received == expected);
  }
}

}  // namespace

verifier::Instance instance_of(const RuleCase& c) {
  const Step& step = c.plan.steps.at(0);
  return {step.collective,      c.request.mesh.sizes(), c.request.shape, step.from.distribution,
          step.to.distribution, step.to.summed,         step.over};
}

bool check_random_match(const Rule& rule) {
  const Mesh mesh = any_mesh(shrinking, 4, 3);
  auto c = any_match(seeded(shrinking(0, 1 << 30)), rule, mesh, shrinking(1, 400),
                     shrinking(0, 1) == 0 ? Forms::elemental : Forms::block_cyclic);
  if (!c) return false;
  // Some conditions bite only on whole periods.
  const Shape periods = periods_of(instance_of(*c));
  if (shrinking(0, 1) == 1 && volume(periods) <= 1000) c->request.shape = periods;
  RC_LOG() << to_toml(rule) << c->request.text() << '\n';
  const verifier::Simulation simulation(instance_of(*c));
  if (const auto violation = simulation.first_violation())
    RC_FAIL(violation->requirement + ", but " + violation->detail);
  check_schedules(*c, simulation);
  return true;
}

}  // namespace redist::testing

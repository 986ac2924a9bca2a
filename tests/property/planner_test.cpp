#include "plan/planner.hpp"

#include <cmath>
#include <set>

#include "property/exhaustive_search.hpp"
#include "property/property.hpp"
#include "rules/rule_file.hpp"
#include "support/rule_cases.hpp"

namespace redist::testing {
namespace {

using namespace detail;

Plan plan_for(const Problem& problem, Method method) {
  return Planner(problem, shipped_rules()).plan(method);
}

RC_GTEST_PROP(Balanced, CostsWhatAnExhaustiveSearchFinds, ()) {
  Request request = any_request(shrinking, any_mesh(shrinking, 3, 4), 3, 5000, Forms::elemental);
  for (Index& extent : request.shape) extent *= shrinking(0, 1) == 0 ? request.mesh.processes() : 1;
  request.options.seconds_per_message = std::array{0.0, 1e-8, 1e-6}[shrinking(0, 2)];
  RC_LOG() << request.text() << " --alpha " << request.options.seconds_per_message;
  const Problem problem = request.problem();
  const Plan plan = Planner(problem, classic_rules()).plan(Method::balanced);
  RC_ASSERT(plan.optimal == (plan.method == Method::balanced));
  const std::optional<double> expected = cheapest_by_brute_force(request);
  RC_ASSERT(expected.has_value() == plan.notes.empty());
  if (expected) RC_ASSERT(std::abs(seconds(plan.cost(), problem) - *expected) <= 1e-9 * *expected);
}

RC_GTEST_PROP(Plans, LeadFromSourceToTargetWithinTheBounds, ()) {
  const Request request =
      any_request(shrinking, any_mesh(shrinking, 4, 4), 4, 1000, Forms::elemental);
  RC_LOG() << request.text();
  const Problem problem = request.nominal_problem();
  Planner planner(problem, shipped_rules());
  const double best = planner.plan(Method::balanced).cost().volume;
  const double bound =
      std::max(problem.largest_tile(problem.source()), problem.largest_tile(problem.target()));
  for (const Method method : {Method::balanced, Method::stepwise, Method::permute_first}) {
    const Plan plan = planner.plan(method);
    RC_ASSERT(plan.method == method);
    RC_ASSERT(plan.largest_tile(problem) <= bound * kSlack);
    RC_ASSERT(best <= plan.cost().volume * kSlack);
    Arrangement at = arrangement_of(request.source, request.mesh);
    for (const Step& step : plan.steps) {
      RC_ASSERT(arrangement_of(step.from.distribution, request.mesh) == at);
      RC_ASSERT(step.from.distribution != step.to.distribution ||
                step.from.summed != step.to.summed);
      at = arrangement_of(step.to.distribution, request.mesh);
    }
    RC_ASSERT(at == arrangement_of(problem.target().distribution(), request.mesh));
  }
  const double direct = planner.plan(Method::direct).cost().volume;
  RC_ASSERT(planner.lower_bound() <= std::min(best, direct) * kSlack);
  RC_ASSERT(Planner(problem, shipped_rules()).plan(Method::fastest).cost().volume <=
            std::min(best, direct) * kSlack);
}

RC_GTEST_PROP(LowerBound, HoldsOnShapesThatTheMeshDoesNotDivide, ()) {
  const Request request =
      any_request(shrinking, any_mesh(shrinking, 3, 4), 3, 5000, Forms::elemental);
  RC_LOG() << request.text();
  const Problem problem = request.problem();
  Planner planner(problem, shipped_rules());
  for (const Method method : {Method::balanced, Method::stepwise, Method::direct}) {
    RC_ASSERT(planner.lower_bound() <= planner.plan(method).cost().volume * kSlack);
  }
}

RC_GTEST_PROP(Balanced, ObeysTheTriangleInequality, ()) {
  const Mesh mesh = any_mesh(shrinking, 4, 4);
  const Shape shape(shrinking(1, 3), mesh.processes());
  const auto any = [&] { return any_distribution(shrinking, mesh, shape, Forms::elemental); };
  const std::array<Distribution, 3> stops{any(), any(), any()};
  const auto tile = [&](int stop) { return Partition(mesh, stops[stop], shape).largest_tile(); };
  const auto cost = [&](int from, int to) {
    const Problem problem = Request{mesh, shape, stops[from], stops[to], {}}.problem();
    return seconds(plan_for(problem, Method::balanced).cost(), problem);
  };
  RC_PRE(tile(1) <= std::max(tile(0), tile(2)));
  RC_ASSERT(cost(0, 2) <= (cost(0, 1) + cost(1, 2)) * kSlack);
}

RC_GTEST_PROP(Plans, StayWithinAMemoryLimit, ()) {
  Request request = any_request(shrinking, any_mesh(shrinking, 3, 4), 3, 5000, Forms::block_cyclic);
  const double least = Plan{}.peak_memory(request.problem()) * 8;
  request.options.memory_limit = static_cast<Index>(least * (1 + shrinking(0, 20) / 10.0));
  RC_LOG() << request.text() << " --memory " << *request.options.memory_limit;
  const Problem problem = request.problem();
  for (const Method method : {Method::fastest, Method::balanced, Method::stepwise}) {
    RC_ASSERT(std::round(plan_for(problem, method).peak_memory(problem)) * 8 <=
              static_cast<double>(*request.options.memory_limit));
  }
}

}  // namespace
}  // namespace redist::testing

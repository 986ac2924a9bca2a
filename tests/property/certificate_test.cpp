// Whatever the planner makes, the verifier proves from its certificate.
#include "certificate/certificate.hpp"

#include "plan/planner.hpp"
#include "property/property.hpp"
#include "rules/rule_file.hpp"
#include "verifier/text_report.hpp"
#include "verifier/verifier.hpp"

namespace redist::testing {
namespace {

using namespace detail;

void assert_proved(const Plan& plan, const Problem& problem) {
  static verifier::Verifier verifier;
  const std::string json = certified_plan(plan, problem, shipped_rules());
  const verifier::PlanReport report = verifier.verify_plan(json);
  if (report.verdict != verifier::Verdict::proved) RC_FAIL(explanation(report) + json);
  RC_ASSERT(report.steps.size() == plan.steps.size());
}

RC_GTEST_PROP(Certificates, ProvePlansOfEveryMethodAndLayout, ()) {
  Request request = any_request(shrinking, any_mesh(shrinking, 3, 4), 3, 20000,
                                static_cast<Forms>(shrinking(0, 2)));
  request.options.seconds_per_message = 0;
  const bool has_shape = shrinking(0, 1) == 0;
  RC_LOG() << request.text() << " --alpha 0" << (has_shape ? "" : ", but without the shape");
  const Problem problem = has_shape ? request.problem() : request.nominal_problem();
  Planner planner(problem, shipped_rules());
  for (const Method method :
       {Method::fastest, Method::stepwise, Method::permute_first, Method::direct})
    assert_proved(planner.plan(method), problem);
  assert_proved(planner.plan(Method::balanced), problem);
  assert_proved(planner.quick_split(), problem);
}

RC_GTEST_PROP(Certificates, ProveExchangesBetweenMeshes, ()) {
  const Request request = any_request(shrinking, any_mesh(shrinking, 3, 4), 3, 20000, Forms::all);
  const Mesh other = any_mesh(shrinking, 2, 5);
  const Distribution target =
      any_distribution(shrinking, other, request.target_shape(), Forms::all);
  const bool has_shape = shrinking(0, 1) == 0;
  RC_LOG() << request.text() << (has_shape ? "" : ", but without the shape") << ", to "
           << to_string(target) << " on " << to_string(other);
  const Problem problem = Problem::from_notation(
      request.mesh, other, {request.source, target},
      has_shape ? std::optional(request.shape) : std::nullopt, request.options, 8);
  assert_proved(direct_plan(problem), problem);
}

}  // namespace
}  // namespace redist::testing

// That "optimal" is true of plans with blocks and alignments.
#include <algorithm>

#include "plan/planner.hpp"
#include "property/blocked_search.hpp"
#include "property/property.hpp"
#include "rules/rule_file.hpp"

namespace redist::testing {
namespace {

using namespace detail;

constexpr Index kLargestTried = 12;

/// Extents that blocks nest in, often as few indices as ranks.
Request any_small_request(const Pick& pick, int order, int largest_mesh_size) {
  Request request;
  request.mesh = any_mesh(pick, 3, largest_mesh_size);
  for (int mode = 0; mode < order; ++mode)
    request.shape.push_back(std::array{4, 8, 2, 12, 6, 7}[pick(0, 5)]);
  request.options.seconds_per_message = std::array{0.0, 1e-9}[pick(0, 1)];
  return request;
}

/// At least one mode is spelled with blocks.
Distribution any_blocked(const Pick& pick, const Request& request, bool aligned) {
  Distribution result{std::vector<ModeDistribution>(request.shape.size())};
  for (const int mesh_mode : any_permutation(pick, request.mesh.order())) {
    if (pick(0, 3) < 3) result.modes[pick(0, result.order() - 1)].over.push_back(mesh_mode);
  }
  bool has_blocks = false;
  for (ModeDistribution& mode : result.modes) {
    const int ranks = request.mesh.size(mode.over);
    if (ranks == 1) continue;
    const int block = pick(0, 7) - 3;
    if (block <= 0 || (block == 1 && !has_blocks)) mode.dealing = Dealing::block;
    mode.block = std::max(block, 1);
    if (aligned) mode.alignment = pick(0, ranks - 1);
    has_blocks = true;
  }
  return result;
}

bool is_distributed(const Request& request) {
  return ((request.source.distributed() | request.target.distributed()) &
          request.mesh.proper_modes()) != 0;
}

double end_tile(const Problem& problem) {
  return std::max(problem.largest_tile(problem.source()), problem.largest_tile(problem.target()));
}

/// Of a rule plan whose tiles stay within `bound`.
std::optional<double> seconds_within(const Plan& plan, const Problem& problem, double bound) {
  if (plan.method != Method::balanced || plan.largest_tile(problem) > bound) return std::nullopt;
  return seconds(plan.cost(), problem);
}

Plan balanced_plan(const Problem& problem) {
  return Planner(problem, shipped_rules()).plan(Method::balanced);
}

RC_GTEST_PROP(BlockedPlans, CostWhatAnExhaustiveSearchFinds, ()) {
  const bool aligned = shrinking(0, 3) == 3;
  Request request = any_small_request(shrinking, 2, aligned ? 2 : 3);
  if (aligned && request.mesh.order() == 3) request.mesh = Mesh({2, 3});
  request.source = any_blocked(shrinking, request, aligned);
  request.target = any_blocked(shrinking, request, aligned);
  RC_LOG() << request.text() << " --alpha " << request.options.seconds_per_message;
  const Problem problem = request.problem();
  const Plan plan = balanced_plan(problem);
  const auto found = seconds_within(plan, problem, end_tile(problem));
  const auto expected = cheapest_with_any_blocks(request, kLargestTried);
  RC_PRE(plan.optimal || plan.method != Method::balanced);
  if (expected) RC_ASSERT(found && *found <= *expected * kSlack);

  const auto was_tried = [&](const Step& step) {
    const auto& modes = step.to.distribution.modes;
    return step.to.distribution.pinned.empty() &&
           std::all_of(modes.begin(), modes.end(),
                       [](const ModeDistribution& mode) { return mode.block <= kLargestTried; });
  };
  if (found && std::all_of(plan.steps.begin(), plan.steps.end(), was_tried))
    RC_ASSERT(expected && *expected <= *found * kSlack);
}

RC_GTEST_PROP(BlockedPlans, AreNotBeatenByAChainOfTwo, ()) {
  const bool aligned = shrinking(0, 3) == 3;
  Request whole = any_small_request(shrinking, shrinking(1, 3), 2);
  whole.source = any_blocked(shrinking, whole, aligned);
  whole.target = any_blocked(shrinking, whole, aligned);
  const Problem problem = whole.problem();
  const Plan plan = balanced_plan(problem);
  const double bound = end_tile(problem);
  const auto best = seconds_within(plan, problem, bound);
  RC_PRE(is_distributed(whole) && plan.optimal);
  const Pick pick = seeded(shrinking(0, 1000));
  for (int trial = 0; trial < 6; ++trial) {
    Request first = whole;
    Request second = whole;
    first.target = second.source = any_blocked(pick, whole, aligned);
    if (end_tile(first.problem()) > bound) continue;
    const auto there = seconds_within(balanced_plan(first.problem()), first.problem(), bound);
    if (!there) continue;
    const auto back = seconds_within(balanced_plan(second.problem()), second.problem(), bound);
    if (!back || (best && *best <= (*there + *back) * kSlack)) continue;
    RC_FAIL(whole.text() + " is cheaper through " + to_string(first.target));
  }
}

TEST(BlockedPlans, BlocksOfOneIndexAreBlocks) {
  const Mesh mesh({2, 2, 2, 4});
  const auto plan_for = [&](const char* from, const char* to) {
    return balanced_plan(Request{
        mesh, {16, 8, 100'000}, parse_distribution(from, mesh), parse_distribution(to, mesh), {}}
                             .problem());
  };
  const char* source = "[(3,2,1):block,(),()]";
  const char* between = "[(3,2,1):block,(0):block,()]";
  const char* target = "[(1):block,(3,0):block,()]";
  const Plan plan = plan_for(source, target);
  EXPECT_TRUE(plan.optimal);
  EXPECT_LE(plan.cost().volume, 700'000);
  EXPECT_LE(plan.cost().volume,
            plan_for(source, between).cost().volume + plan_for(between, target).cost().volume);
}

}  // namespace
}  // namespace redist::testing

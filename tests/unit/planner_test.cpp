#include "plan/planner.hpp"

#include "rules/rule_file.hpp"
#include "support/expect_error.hpp"
#include "support/requests.hpp"
#include "support/rule_cases.hpp"

namespace redist::testing {
namespace {

using namespace detail;
using Texts = std::vector<std::string>;

struct Planned {
  Problem problem;
  Plan plan;

  Planned(const std::string& request, const std::string& mesh, Method method = Method::balanced,
          const std::optional<Shape>& shape = {}, const Options& options = {},
          const std::vector<Rule>& rules = classic_rules())
      : problem(Problem::from_notation(parse_mesh(mesh), parse_mesh(mesh),
                                       endpoints_of(request, parse_mesh(mesh)), shape, options, 8)),
        plan(Planner(problem, rules).plan(method)) {}

  double moved() const { return plan.cost().volume; }
  Texts steps() const {
    Texts texts;
    for (const Step& step : plan.steps) {
      texts.push_back(step.rule + " " + to_string(step.over) + " " + to_string(step.to));
    }
    return texts;
  }
};

Planned shipped(const std::string& request, const std::string& mesh, Method method,
                const std::optional<Shape>& shape) {
  return {request, mesh, method, shape, {}, shipped_rules()};
}

TEST(Planner, BalancedMatchesTheKnownOptima) {
  const std::vector<std::tuple<std::string, std::string, double>> known = {
      {"[(0),(1)]->[(1),(0)]", "2x4", 1.875},
      {"[(0),(1)]->[(1),(0)]", "4x4", 1},
      {"[(0),(1)]->[(1),()]", "2x3", 7.0 / 3},
      {"[(0,4),(3,1,2)]->[(0,1,2),(3,4)]", "2x3x2x2x5", 77.0 / 30},
      {"[(3,1,2),(0)]->[(2,0),(1,3)]", "2x3x2x4", 11.0 / 6},
      {"[(0),(1),(2),(3)]->[(1),(),(2),()]", "2x4x8x8", 16.25},
      {"[(0),(1),(2),(3)]->[(3),(2),(1),(0)]", "2x4x8x8", 1271.0 / 512}};
  for (const auto& [request, mesh, moved] : known) {
    const Planned planned(request, mesh);
    EXPECT_NEAR(planned.moved(), moved, 1e-12) << request;
    EXPECT_TRUE(planned.plan.optimal) << request;
  }
}

TEST(Planner, StepwiseIsSection4_1_1) {
  const Planned planned("[(0),(1)]->[(1),(0)]", "2x4", Method::stepwise);
  EXPECT_EQ(planned.steps(), (Texts{"all-to-all (1) [(0,1),()]", "permutation (0,1) [(1,0),()]",
                                    "all-to-all (0) [(1),(0)]"}));
  EXPECT_EQ(planned.moved(), 2.25);
  EXPECT_EQ(planned.plan.cost().messages, 4);
}

TEST(Planner, StepwiseMovesOneMeshModeAtATimeAsInFigure4_2) {
  EXPECT_EQ(Planned("[(0,4),(3,1,2)]->[(0,1,2),(3,4)]", "2x3x2x2x5", Method::stepwise).steps(),
            (Texts{"permutation (1,2) [(0,4),(3,2,1)]", "all-to-all (1) [(0,4,1),(3,2)]",
                   "all-to-all (2) [(0,4,1,2),(3)]", "permutation (1,2,4) [(0,1,2,4),(3)]",
                   "all-to-all (4) [(0,1,2),(3,4)]"}));
}

TEST(Planner, PermuteFirstTradesOnlyAConsistentSetOfModes) {
  EXPECT_EQ(Planned("[(0),(1)]->[(1),(0)]", "4x4", Method::permute_first).steps(),
            Texts{"permutation (0,1) [(1),(0)]"});
  // The union of all candidate sets, as Section 4.1.4 has it, would trade 4 processes for 2.
  const Planned planned("[(0,1),(2)]->[(2),(0,1)]", "2x2x2", Method::permute_first);
  EXPECT_EQ(planned.plan.steps.front().collective, Collective::permutation);
  EXPECT_EQ(
      std::count_if(planned.plan.steps.begin(), planned.plan.steps.end(),
                    [](const Step& step) { return step.collective == Collective::all_to_all; }),
      1);
}

TEST(Planner, DirectHasTwoPartnersOnTheRunningExample) {
  const Planned planned("[(0),(1)]->[(1),(0)]", "2x4", Method::direct);
  EXPECT_EQ(planned.moved(), 1);
  EXPECT_EQ(planned.plan.cost().messages, 2);
}

TEST(Planner, FindsElementalsRulesOfFigure2_16) {
  const std::vector<std::pair<std::string, std::string>> table = {
      {"[MC,MR]->[MC,*]", "allgather"},  {"[MR,MC]->[*,MC]", "allgather"},
      {"[VC,*]->[MC,*]", "allgather"},   {"[MR,*]->[*,*]", "allgather"},
      {"[*,MC]->[*,*]", "allgather"},    {"[VC,*]->[MC,MR]", "all-to-all"},
      {"[MR,MC]->[VR,*]", "all-to-all"}, {"[MC,*]->[*,MC]", "all-to-all"},
      {"[VC,*]->[VR,*]", "permutation"}, {"[*,VR]->[*,VC]", "permutation"}};
  for (const auto& [request, rule] : table) {
    // On this mesh, no detour through the other mesh mode is cheaper.
    const Plan plan = Planned(request, "2x3", Method::stepwise).plan;
    ASSERT_EQ(plan.steps.size(), 1U) << request;
    EXPECT_EQ(plan.steps[0].rule, rule) << request;
    EXPECT_LE(Planned(request, "2x3").moved(), plan.cost().volume) << request;
  }
  EXPECT_EQ(Planned("[(0),(),(1)]->[MC,MR]", "2x3", Method::balanced, {}, {.sum = {2}}).steps(),
            Texts{"reduce-scatter (1) [(0),(1)]"});
}

TEST(Planner, ASumOverTwoMeshModesIsOneReduction) {
  EXPECT_EQ(Planned("[(),(0),(1)]->[()]", "2x3", Method::balanced, {}, {.sum = {1, 2}}).steps(),
            Texts{"allreduce (0,1) [()]"});
}

TEST(Planner, EverydayMovesTakeOneStep) {
  const std::vector<std::tuple<std::string, std::string, std::optional<Shape>, std::string>> moves =
      {{"[(0):block]->[(0)]", "4", Shape{4096}, "all-to-all-multiples (0) [(0)]"},
       {"[(0)]->[(0):block]", "2", Shape{4096}, "all-to-all-multiples (0) [(0):block]"},
       {"[(0):block]->[(0):32+1]", "4", {}, "all-to-all-multiples (0) [(0):32+1]"},
       {"[(0)]->[(0)+1]", "4", {}, "permutation-aligned (0) [(0)+1]"},
       {"[(0);(1),0]->[(0);(1),2]", "2x4", {}, "send (1) [(0);(1),2]"},
       {"[(0):{2,3,0}]->[()]", "3", Shape{5}, "allgather-lengths (0) [()]"},
       {"[(0):{2,3,0}]->[();(0),1]", "3", Shape{5}, "gather-to-one-lengths (0) [();(0),1]"},
       {"[();(0),2]->[(0):{2,3,0}]", "3", Shape{5}, "scatter-lengths (0) [(0):{2,3,0}]"}};
  for (const auto& [request, mesh, shape, step] : moves)
    EXPECT_EQ(shipped(request, mesh, Method::balanced, shape).steps(), Texts{step}) << request;
}

TEST(Planner, ChargesUnequalLengthsForWhatTheyMoveAndSaysSo) {
  // The rank without a run receives all five, and the root of the gather the two that it lacks.
  const Planned all = shipped("[(0):{2,3,0}]->[()]", "3", Method::balanced, Shape{5});
  EXPECT_DOUBLE_EQ(all.moved(), 5);
  EXPECT_TRUE(mentions(all.plan.notes.at(0), "step 1 is not balanced"));
  EXPECT_DOUBLE_EQ(shipped("[(0):{2,3,0}]->[();(0),1]", "3", Method::balanced, Shape{5}).moved(),
                   2);
  EXPECT_TRUE(shipped("[(0):{2,2,2}]->[()]", "3", Method::balanced, Shape{6}).plan.notes.empty());
}

TEST(Planner, IsNoDearerThanShardy) {
  const Shape square{11520, 11520};
  const Shape tall{15360, 7680};
  EXPECT_LE(shipped("[(1):block,()]->[(0):block,()]", "4x6", Method::direct, square).moved(),
            33'177'600);
  EXPECT_LE(
      shipped("[(0):block,(1):block]->[(2,1):block,()]", "4x2x3", Method::fastest, square).moved(),
      22'118'400);
  EXPECT_LE(
      shipped("[(1,2):block,(0):block]->[(2,0):block,()]", "4x2x4", Method::split, tall).moved(),
      9'216'000);
  EXPECT_EQ(shipped("[(3,2,5,1):block,()]->[(1):block,(6,5,4,0):block]", "2x2x2x2x2x2x2",
                    Method::balanced, tall)
                .steps()
                .size(),
            4U);
}

TEST(Planner, NeedsNoStepWhereOnlyMeshModesOfSize1Differ) {
  EXPECT_TRUE(Planned("[(0),(1)]->[(1,0),()]", "3x1").steps().empty());
}

TEST(Planner, UsesTrueTileSizes) {
  // The largest tile of [(),(0)] is 5 x 3, and Figure 2.7 charges 2/3 of it.
  EXPECT_DOUBLE_EQ(Planned("[(0),()]->[(),(0)]", "3", Method::balanced, Shape{5, 7}).moved(), 10);
}

TEST(Planner, SaysWhenRoundingBreaksTheDefaultMemoryBound) {
  const Plan plan = Planned("[(0),(1)]->[(1),(0)]", "2x4", Method::balanced, Shape{9, 9}).plan;
  EXPECT_EQ(plan.method, Method::balanced);
  EXPECT_TRUE(mentions(plan.notes.at(0), "20% larger than both ends"));
  // Sixteen blocks on 240 ranks would be more than rounding.
  const Planned lumpy("[(0):101,(1):7]->[(1):97,(0):11]", "16x15", Method::balanced,
                      Shape{1600, 100000});
  EXPECT_LE(lumpy.plan.largest_tile(lumpy.problem),
            2 * lumpy.problem.largest_tile(lumpy.problem.target()));
}

TEST(Planner, LatencyChangesThePlanForSmallTensors) {
  const std::string request = "[(0),(1)]->[(1),(0)]";
  EXPECT_EQ(Planned(request, "2x4", Method::balanced, Shape{8000, 8000}).plan.cost().messages, 5);
  EXPECT_EQ(Planned(request, "2x4", Method::balanced, Shape{8, 8}).plan.cost().messages, 4);
  // Given room, one allgather has the fewest messages.
  EXPECT_EQ(Planned(request, "2x4", Method::balanced, Shape{8, 8}, {.memory_limit = 1 << 20})
                .plan.cost()
                .messages,
            3);
}

TEST(Planner, HonoursAMemoryLimitOrRefusesIt) {
  const auto plan_with = [](Index limit) {
    return Planned("[(0),(1)]->[(1),(0)]", "2x4", Method::balanced, Shape{800, 800},
                   {.memory_limit = limit})
        .plan;
  };
  constexpr Index kTile = Index{800} * 800 * 8 / 8;
  EXPECT_EQ(plan_with(4 * kTile).method, Method::balanced);
  EXPECT_EQ(plan_with(2 * kTile).method, Method::direct);
  EXPECT_TRUE(mentions(plan_with(2 * kTile).notes.at(0), "memory bound"));
  EXPECT_TRUE(mentions(error_of([&] { plan_with(2 * kTile - 1); }),
                       "need 1280000 bytes on a rank, but the memory limit allows 1279999"));
}

TEST(Planner, BlockLayoutsUseRulesOnlyWhereTheBlocksAgree) {
  EXPECT_EQ(Planned("[(0):block,(1):block]->[(1):block,(0):block]", "2x2", Method::balanced,
                    Shape{16, 16})
                .steps(),
            Texts{"permutation (0,1) [(1):block,(0):block]"});
  // 3,3,3,1 must become 5,5, but gathering pairs would give 6,4.
  const Plan uneven =
      Planned("[(1,0):block]->[(0):block]", "2x2", Method::balanced, Shape{10}).plan;
  EXPECT_EQ(uneven.method, Method::direct);
  EXPECT_TRUE(mentions(uneven.notes.at(0), "tensor mode 0"));
  const Planned cube("[(1):block,(),(0):block]->[(),(1,0):block,()]", "4x2", Method::balanced,
                     Shape{16, 16, 16});
  EXPECT_EQ(cube.plan.largest_tile(cube.problem), 512);
}

TEST(Planner, BlockRulesServeBlocksThatNest) {
  const auto steps = [](const std::string& request, const std::string& mesh,
                        const std::optional<Shape>& shape) {
    return shipped(request, mesh, Method::balanced, shape).steps();
  };
  EXPECT_EQ(steps("[(1,0):block]->[(0):block]", "2x2", {}),
            Texts{"allgather-blocks (1) [(0):block]"});
  EXPECT_EQ(steps("[(0):32+1]->[(1,0):8+4]", "2x4", Shape{1000}),
            Texts{"select-blocks () [(1,0):8+4]"});
  EXPECT_EQ(steps("[(1,0):block]->[(0):block]", "2x2", Shape{10}),
            Texts{"direct (0,1) [(0):block]"});
}

TEST(Planner, KnowsNothingButTheRuleFiles) {
  std::vector<Rule> rules = classic_rules();
  std::erase_if(rules, [](const Rule& rule) { return rule.collective == Collective::permutation; });
  const std::string request = "[(0,1)]->[(1,0)]";
  EXPECT_EQ(Planned(request, "2x3", Method::balanced, {}, {}, rules).plan.method, Method::direct);
  rules.push_back(parse_rule(
      "name = 'mine'\ncollective = 'permutation'\nmodes = ['A B C -> A C B']\nover = 'B C'",
      "mine"));
  const Planned planned(request, "2x3", Method::balanced, {}, {}, rules);
  EXPECT_EQ(planned.steps(), Texts{"mine (0,1) [(1,0)]"});
  EXPECT_FALSE(planned.plan.steps[0].proved);
}

TEST(Planner, GivesAPlanAtTheLimitsAndSaysIfItMayNotBeOptimal) {
  const Planned planned(
      "[(0,1,2,3,4,5,6,7),(8,9,10,11,12,13,14,15)]->[(15,3,2,9,1,0),(4,5,8,7,6,14,13,12,11,10)]",
      "2x2x2x2x2x2x2x2x2x2x2x2x2x2x3x3");
  EXPECT_EQ(planned.plan.method, Method::balanced);
  EXPECT_EQ(planned.plan.optimal, planned.plan.notes.empty());
}

TEST(Planner, RefusesRequestsThatMakeNoSense) {
  const auto error = [](const std::string& request, const Options& options,
                        const std::optional<Shape>& shape = {}) {
    return error_of([&] { Planned(request, "2", Method::balanced, shape, options); });
  };
  EXPECT_TRUE(mentions(error("[(0),()]->[(0)]", {}), "name them in 'sum'"));
  EXPECT_TRUE(mentions(error("[(0),()]->[(0)]", {.sum = {2}}), "'sum' names mode 2"));
  EXPECT_TRUE(mentions(error("[(0),()]->[]", {.sum = {1, 1}}), "twice"));
  EXPECT_TRUE(mentions(error("[(0),()]->[(0),()]", {.permute = {0}}), "'permute' lists 1 modes"));
  EXPECT_TRUE(mentions(error("[(0)]->[()]", {}, Shape{2, 2}), "has order 2"));
  EXPECT_TRUE(mentions(error("[(0)]->[()]", {.memory_limit = 1}), "needs a shape"));
  EXPECT_TRUE(mentions(error("[(0)]->[()]", {.seconds_per_byte = -1}), "outside the range"));
}

}  // namespace
}  // namespace redist::testing

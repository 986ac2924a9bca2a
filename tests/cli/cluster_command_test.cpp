// redist-plan and redist-run with factored meshes, nodes and relabelling.
#include <nlohmann/json.hpp>

#include "cli/run_command.hpp"

namespace redist::testing {
namespace {

using Json = nlohmann::json;

const std::string kTranspose = "'[(0),(1)]->[(1),(0)]'";

Json plan_of(const std::string& arguments) {
  return Json::parse(run_command("redist-plan " + arguments + " --format json").out);
}

TEST(SplitMethod, WritesItsStepsOnTheFactoredMeshOnlyWhereThatIsCheaper) {
  const Json plan = plan_of(kTranspose + " --mesh 2x4 --method split");
  EXPECT_EQ(plan["method"], "split");
  EXPECT_EQ(plan["cost"]["volume"], 1.5);
  EXPECT_EQ(plan["mesh"], Json({2, 4}));
  EXPECT_EQ(plan["steps_mesh"], Json({2, 2, 2}));
  EXPECT_EQ(plan["steps"][0]["from"], "[(0),(1,2)]");
  EXPECT_EQ(plan["steps"][0]["collective"], "all-to-all");
  EXPECT_EQ(plan["steps"][1]["collective"], "permutation");
  EXPECT_FALSE(plan_of(kTranspose + " --mesh 4x4 --method split").contains("steps_mesh"));
}

TEST(PlanningAtScale, AMillionProcessesGetThreeStepsAtMost) {
  const std::string request =
      "'[(0),(1),(2),(3),(4),(5),(6),(7)]->[(7),(0,5),(),(6),(1),(2),(4),(3)]' --mesh "
      "4x4x5x5x5x8x8x8";
  const Json plan = plan_of(request);
  EXPECT_LT(plan["cost"]["volume"], 3);
  EXPECT_LT(plan["cost"]["volume"], plan["other_methods"]["permute-first"]["volume"]);
  EXPECT_LE(plan["other_methods"]["split"]["volume"], plan["cost"]["volume"]);
  EXPECT_EQ(plan["optimal"], false);
  EXPECT_TRUE(mentions(plan["notes"][0], "not known to be optimal"));
}

TEST(Nodes, PlacementShowsTheVolumeBeforeAndAfter) {
  // Each of 16 processes lacks 3 source tiles, and at first no node holds two of one group.
  const std::string request = "'[(0),(1)]->[(0),()]' --mesh 4x4 --ranks-per-node 4";
  const Json placement = plan_of(request)["placement"];
  EXPECT_EQ(placement["volume_before"], 16 * 3);
  EXPECT_EQ(placement["node_mesh"], Json({1, 4}));
  EXPECT_EQ(placement["volume_after"], 0);
  // Two groups meet on each of 4 nodes, and each brings in 2 tiles.
  EXPECT_EQ(plan_of(request + " --node-mesh 2x2")["placement"]["volume_before"], 4 * 2 * 2);
  EXPECT_TRUE(
      is_refused("redist-plan " + request + " --node-mesh 3x1", "does not divide mesh 4x4"));
}

TEST(Nodes, ANodeMeshWithoutNodesGetsAWarning) {
  const std::string command = "redist-plan '[(0),(1)]->[(0),()]' --mesh 4x4 --node-mesh 2x2";
  EXPECT_TRUE(mentions(run_command(command).err, "warning: --node-mesh without --ranks-per-node"));
  EXPECT_EQ(run_command(command + " --ranks-per-node 4").err, "");
}

TEST(Nodes, PlacementForeseesThatFastestWillGather) {
  // A node with two of a group brings in the other 6 tiles once. Direct would do so for each rank.
  const Json plan = plan_of("'[(0),(1)]->[(0),()]' --mesh 2x8 --ranks-per-node 2 --method fastest");
  EXPECT_NE(plan["method"], "balanced");
  EXPECT_EQ(plan["placement"]["volume_before"], 16 * 7);
  EXPECT_EQ(plan["placement"]["volume_after"], 8 * 6);
}

TEST(Nodes, UnevenNodesTakeSmallerBoxes) {
  const Json placement =
      plan_of("'[(0),(1)]->[(0),()]' --mesh 4x4 --ranks-per-node 6")["placement"];
  EXPECT_TRUE(mentions(placement["note"], "differ in size"));
  EXPECT_EQ(placement["node_mesh"], Json({1, 2}));
  EXPECT_LT(placement["volume_after"], placement["volume_before"]);
}

TEST(Nodes, TheNetworkHasPricesOfItsOwn) {
  const Scratch folder;
  const std::string profile =
      folder.write("cluster",
                   "version = 1\nlatency = 0\nbandwidth = 1\ncopy_rate = 1e30\nflop_rate = 1\n"
                   "network_latency = 1000\nnetwork_bandwidth = 2\n");
  const std::string request =
      "'[(0),(1)]->[(0),()]' --mesh 2x2 --shape 4x4 --ranks-per-node 2 --profile " + profile;
  // A rank receives 32 bytes, and a node those of its two ranks. The check of a call crosses once.
  EXPECT_EQ(plan_of(request)["cost"]["seconds"], 32 + 2 * 1000 + 64 / 2);
  EXPECT_EQ(plan_of(request + " --network-alpha 0 --network-beta 1")["cost"]["seconds"], 32 + 64);
  EXPECT_EQ(plan_of(request + " --node-mesh 1x2")["cost"]["seconds"], 32 + 1000);
}

TEST(Relabel, MakesATransposeOfASquareMeshMoveNothing) {
  const std::string request = kTranspose + " --relabel --mesh ";
  for (const char* mesh : {"3x3", "40x40"}) {
    const Json plan = plan_of(request + mesh);
    EXPECT_EQ(plan["cost"]["volume"], 0) << mesh;
    EXPECT_EQ(plan["relabelling"]["kept_after"], plan["relabelling"]["target_ranks"].size());
  }
}

TEST(RunCommand, RunsSplitPlacedAndRelabelledPlans) {
  const std::string command =
      "$MPIRUN -n 8 redist-run " + kTranspose + " --mesh 2x4 --shape 80x96 --check ";
  for (const char* options :
       {"--method split", "--relabel", "--ranks-per-node 4 --node-mesh 1x4"}) {
    const Outcome outcome = run_command(command + options);
    EXPECT_TRUE(mentions(outcome.out, "passed: 7680 elements")) << options << outcome.err;
  }
}

}  // namespace
}  // namespace redist::testing

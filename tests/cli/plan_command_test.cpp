#include <nlohmann/json.hpp>

#include "cli/run_command.hpp"
#include "command.hpp"

namespace redist::testing {
namespace {

const std::string kExample = "redist-plan '[(0),(1)]->[(1),(0)]' --mesh 2x4";

nlohmann::json json_of(const std::string& command) {
  return nlohmann::json::parse(run_command(command + " --format json").out);
}

TEST(PlanCommand, ShowsStepsCostsAndTheOtherMethods) {
  const Outcome outcome = run_command(kExample + " --method stepwise");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.err, "");
  EXPECT_EQ(outcome.out,
            "[(0),(1)] -> [(1),(0)] on mesh 2x4\n"
            "method: stepwise (n is the source tile)\n"
            "\n"
            "step  collective   mesh modes  group  distribution  volume\n"
            "1     all-to-all   (1)         4      [(0,1),()]    0.75 n\n"
            "2     permutation  (0,1)       8      [(1,0),()]    1 n\n"
            "3     all-to-all   (0)         2      [(1),(0)]     0.5 n\n"
            "\n"
            "total cost   2.25 n moved, 4 messages\n"
            "peak memory  4 n a rank (largest tile 1 n)\n"
            "lower bound  1 n moved\n"
            "\n"
            "other methods\n"
            "  balanced       1.875 n moved, 5 messages  3 steps\n"
            "  split          1.5 n moved, 2 messages    2 steps\n"
            "  permute-first  2.25 n moved, 4 messages   3 steps\n"
            "  direct         1 n moved, 2 messages      1 step   <- the library would run this\n");
}

TEST(PlanCommand, ShowsThePaddingOfPackedTensorsAndPlansForWhatIsStored) {
  const nlohmann::json pair =
      json_of("redist-plan '[(0),(1)]->[(1),(0)]' --mesh 2x2 --shape 80x80 --symmetry '[ab]'");
  EXPECT_EQ(pair["packing"]["unique_elements"], 80 * 79 / 2);
  EXPECT_EQ(pair["packing"]["source"]["padding"], 4 * (40 * 41 / 2.0) / 3160);
  EXPECT_EQ(pair["shape"], nlohmann::json({820, 2, 2}));
  EXPECT_EQ(pair["steps"].size(), 1U);

  const std::string triple = "redist-plan '[(0),(),()]->[(0)]' --mesh 2 --symmetry '[abc]' ";
  const nlohmann::json small = json_of(triple + "--shape 5x5x5")["packing"];
  EXPECT_EQ(small["source"]["padding"], 8);
  EXPECT_EQ(small["target"]["padding"], 1);
  EXPECT_EQ(small["changes_phase"], true);
  for (const auto& [rest, cause] : {std::pair{"", "needs --shape"},
                                    {"--shape 5x5x6", "has extents 5 and 6"},
                                    {"--shape 5x5x5 --show", "no steps to draw"},
                                    {"--shape 5x5x5 --sum 0", "cannot sum"}}) {
    const Outcome outcome = run_command(triple + rest);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_NE(outcome.err.find(cause), std::string::npos) << outcome.err;
  }
}

TEST(PlanCommand, JsonHasTheContractsKeys) {
  const nlohmann::json plan = json_of("redist-plan '[VC,*] <- [MC,MR]' --mesh 2,4");
  const auto contract =
      nlohmann::json::parse(R"json({"mesh": [2, 4], "source": "[(0),(1)]", "target": "[(0,1),()]",
      "method": "balanced", "steps": [{"rule": "all-to-all", "collective": "all-to-all", "over": [1],
      "from": "[(0),(1)]", "to": "[(0,1),()]"}]})json")
          .flatten();
  for (const auto& [path, value] : contract.items())
    EXPECT_EQ(plan.at(nlohmann::json::json_pointer(path)), value) << path;
  EXPECT_EQ(plan["steps"].size(), 1U);
}

TEST(PlanCommand, PricesAndShapeGiveSeconds) {
  const nlohmann::json plan =
      json_of(kExample + " --method direct --shape 80x80 --alpha 1 --beta 0.5 --element-size 4");
  EXPECT_EQ(plan["cost"]["volume"], 800);
  EXPECT_EQ(plan["cost"]["seconds"], 2 + 800 * 4 * 0.5);
}

TEST(PlanCommand, AVersion1ProfileGivesThePrices) {
  const Scratch folder;
  const std::string profile =
      "version = 1\r\nlatency = 3\r\nbandwidth = 2.0\r\ncopy_rate = 4\r\nflop_rate = 1e9\r\n";
  const std::string command = kExample + " --method direct --shape 80x80 --profile ";
  EXPECT_EQ(json_of(command + folder.write("good", "\ufeff" + profile))["cost"]["seconds"],
            2 * 3 + 6400 / 2 + 6400 / 4);
  EXPECT_TRUE(is_refused(command + folder.write("quoted", R"(version = "1")"),
                         "quoted:1: 'version' must be a number, not text"));
  EXPECT_TRUE(is_refused(command + folder.write("later", "version = 2\nnew = 1"),
                         "later:1: only version 1"));
  EXPECT_TRUE(is_refused(command + folder.write("extra", profile + "speed = 1"),
                         "extra:6: unknown key 'speed'"));
  EXPECT_TRUE(is_refused(command + folder.write("short", "version = 1\nlatency = nan"),
                         "short:2: 'latency' must be a number"));
}

TEST(PlanCommand, ShowsDirectAndWhyWhereNoRulesApply) {
  const Outcome outcome =
      run_command("redist-plan '[(0):{2,3,4,5}]->[(0):{5,4,3,2}]' --mesh 4 --shape 14");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_TRUE(mentions(outcome.out,
                       "method: direct\nnote: there is no balanced plan: no rule sequence within "
                       "the memory bound changes the explicit lengths of tensor mode 0"));
}

TEST(PlanCommand, RefusesBadInputWithStatus2) {
  EXPECT_TRUE(is_refused("redist-plan", "no redistribution is given"));
  EXPECT_TRUE(is_refused("redist-plan '[(0)]->[()]'", "--mesh is missing"));
  EXPECT_TRUE(is_refused("redist-plan '[(0,1),(1)]->[(),()]' --mesh 2x4",
                         "error: mesh mode 1 is used twice"));
  EXPECT_TRUE(is_refused(kExample + " --mesh 8", "more than once"));
  EXPECT_TRUE(is_refused(kExample + " --shap 8x8", "unrecognised option"));
  EXPECT_TRUE(is_refused(kExample + " --shape 8xy", "--shape: expected an extent"));
  EXPECT_TRUE(is_refused(kExample + " --shape 9999999999x9999999999", "overflows 64 bits"));
  EXPECT_TRUE(is_refused(kExample + " --method quick", "The methods are"));
  EXPECT_TRUE(is_refused(kExample + " --format xml", "The choices are"));
  EXPECT_TRUE(is_refused(kExample + " --alpha nan", "--alpha"));
  EXPECT_TRUE(is_refused(kExample + " --shape 800x800 --memory 1MiB", "need 1280000 bytes"));
}

TEST(PlanCommand, FailsIfItsOutputIsLost) {
  EXPECT_EQ(run_command(kExample + " >/dev/full").status, 1);
}

TEST(Commands, HaveHelpWithExamplesAndAVersion) {
  for (const std::string name : {"redist-plan", "redist-run", "redist-verify"}) {
    const std::string command = (name == "redist-run" ? "$MPIRUN -n 2 " : "") + name;
    EXPECT_TRUE(mentions(run_command(command + " --help").out, "Examples:"));
    EXPECT_EQ(run_command(command + " --version").out, name + " " REDIST_VERSION "\n");
  }
}

TEST(Commands, SizesTakeUnits) {
  EXPECT_EQ(cli::parse_bytes("512MiB"), 512 << 20);
  EXPECT_EQ(cli::parse_bytes("2G"), std::int64_t{2} << 30);
  EXPECT_EQ(cli::parse_bytes("1.5 kb"), 1500);
  EXPECT_EQ(cli::parse_bytes("77"), 77);
  for (const char* text : {"", "-1", "2Q", "MiB", "1MiBs", "inf"}) {
    EXPECT_TRUE(mentions(error_of([&] { cli::parse_bytes(text); }), "is not a size"));
  }
  EXPECT_TRUE(mentions(error_of([] { cli::parse_bytes("9000P"); }), "overflows"));
}

}  // namespace
}  // namespace redist::testing

// redist-run without files. numpy_test.py has the rest.
#include "cli/run_command.hpp"

namespace redist::testing {
namespace {

TEST(RunCommand, ReportsTimeBandwidthAndTheCheck) {
  for (const std::string transport : {"mpi", "shared-memory"}) {
    const Outcome outcome = run_command(
        "$MPIRUN -n 8 redist-run '[(0),(1)]->[(1),(0)]' --mesh 2x4 --shape 101x83 --method "
        "balanced --check --repeat 3 --transport " +
        transport);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_TRUE(mentions(
        outcome.out, transport == "mpi" ? "transport    MPI\n" : "transport    shared memory\n"));
    EXPECT_TRUE(mentions(outcome.out, "(best of 3; median "));
    EXPECT_TRUE(mentions(outcome.out, "/s of tensor"));
    EXPECT_TRUE(mentions(outcome.out, "passed: 8383 elements on 8 ranks"));
  }
}

TEST(RunCommand, RefusesBadInputOnceAndWithStatus2) {
  const std::string run = "$MPIRUN -n 2 redist-run '[(0)]->[()]' ";
  EXPECT_TRUE(is_refused(run + "--mesh 2", "there is no source"));
  EXPECT_TRUE(is_refused(run + "--mesh 2 --shape 9 --repeat 0", "--repeat"));
  EXPECT_TRUE(is_refused(run + "--mesh 2 --shape 9 --output /", "Is a directory"));
  EXPECT_TRUE(is_refused(run + "--mesh 2 --shape 9 : -n 1 redist-run --mesh 3",
                         "disagree about the command line"));
  EXPECT_EQ(
      run_command(run + "--mesh 2x4 --shape 9").err,
      "error: mesh 2x4 has 8 processes, but the job has 2 ranks\nStart it with mpirun -n 8.\n");
}

TEST(RunCommand, FailsWithStatus1WhereMemoryCannotBeHad) {
  const Outcome outcome =
      run_command("$MPIRUN -n 2 redist-run '[(0)]->[()]' --mesh 2 --shape 1000000000000000");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_TRUE(mentions(outcome.err, "out of memory"));
}

TEST(BenchCommand, ChecksAndTimesEveryCase) {
  const Outcome outcome = run_command("$MPIRUN -n 2 redist-bench --scale 0.02 --rounds 1");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  for (const char* name : {"R1 ", "R2 ", "R3 ", "R4-", "R5 ", "R6-", "R7 ", "R8-16 "})
    EXPECT_TRUE(mentions(outcome.out, name));
}

TEST(BenchCommand, SweepsAndPrintsTheSlowest) {
  const Outcome outcome =
      run_command("$MPIRUN -n 2 redist-bench --sweep 12 --scale 0.12 --rounds 1");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_TRUE(mentions(outcome.out, "12 random redistributions"));
}

TEST(BenchCommand, ChecksTheContractions) {
  const Scratch folder;
  const Outcome outcome =
      run_command("$MPIRUN -n 2 redist-bench C1 C2 C3 CCSD O1 --scale 0.02 --rounds 1 --scratch " +
                  folder.path());
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_TRUE(mentions(outcome.out, "CCSD  libredist"));
  EXPECT_TRUE(mentions(outcome.out, "O1    out of core"));
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
}

TEST(BenchCommand, WritesAProfileThatThePlannerAccepts) {
  const Scratch folder;
  const Outcome outcome =
      run_command("$MPIRUN -n 2 redist-bench R1 --scale 0.02 --rounds 1 --calibrate " +
                  folder / "m.toml" + " --scratch " + folder.path());
  EXPECT_TRUE(mentions(contents_of(folder / "m.toml"), "disk_bandwidth = "));
  EXPECT_TRUE(mentions(outcome.out, "predicted / measured")) << outcome.err;
  EXPECT_EQ(
      run_command("redist-plan '[(0)]->[()]' --mesh 2 --shape 99 --profile " + folder / "m.toml")
          .status,
      0);
}

}  // namespace
}  // namespace redist::testing

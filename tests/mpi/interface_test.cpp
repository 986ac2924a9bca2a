// The public interface, as a caller meets it.
#include <sys/resource.h>

#include <cmath>

#include "mpi/numbered.hpp"
#include "mpi/tiles.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"
#include "support/scratch.hpp"

namespace redist::testing {
namespace {

class Interface : public ::testing::Test {
 protected:
  static bool is_last() { return world_rank() == world_size() - 1; }

  Deadline deadline{::testing::UnitTest::GetInstance()->current_test_info()->name()};
  Grid grid{MPI_COMM_WORLD, {world_size()}};
  Layout rows{grid, {25, 29}, "[(0),()]"};
  Layout columns{grid, {25, 29}, "[(),(0)]"};
  std::vector<double> a = numbered(rows);
  std::vector<double> b = std::vector<double>(columns.local_size(), -1);
};

/// For tests in which one rank does something else than the others.
class Several : public Interface {
  void SetUp() override {
    if (world_size() == 1) GTEST_SKIP();
  }
};

TEST_F(Interface, MovesTheCallersMemory) {
  const Redistribution<double> move(rows, columns);
  move(a.data(), b.data());
  EXPECT_EQ(b, numbered(columns));
  EXPECT_EQ(columns.global_index(1, 1), world_rank() + world_size());
  EXPECT_TRUE(mentions(move.describe(), "[(0),()] -> [(),(0)]"));
}

TEST_F(Interface, MovesTensors) {
  Tensor<double> source(rows);
  Tensor<double> target(columns);
  std::copy(a.begin(), a.end(), source.data());
  redistribute(source, target);
  redistribute(source, target, 2, -1);
  EXPECT_EQ(std::vector<double>(target.data(), target.data() + target.local_size()),
            numbered(columns));
}

TEST_F(Interface, CopiesBetweenEqualLayoutsAndInterleavedViews) {
  std::vector<double> both(2 * a.size());
  const Shape strides{2, 2 * rows.local_shape()[0]};
  const Redistribution<double> copy(rows, rows);
  copy({a.data(), {1, rows.local_shape()[0]}}, {both.data(), strides});
  copy(View<double>{both.data(), strides}, {both.data() + 1, strides}, 3, 0);
  for (std::size_t i = 0; i < a.size(); ++i)
    EXPECT_EQ(std::pair(both[2 * i], both[2 * i + 1]), std::pair(a[i], 3 * a[i]));
}

TEST_F(Interface, ABetaOfZeroIgnoresNaN) {
  std::fill(b.begin(), b.end(), std::nan(""));
  Redistribution<double>(rows, columns)(a.data(), b.data(), 2, 0);
  for (double& value : b) value /= 2;
  EXPECT_EQ(b, numbered(columns));
}

TEST_F(Interface, SumsHaveTheSameBitsOnAllReplicasRunsAndTransports) {
  const Grid mesh(MPI_COMM_WORLD,
                  {world_size() % 2 == 0 ? 2 : 1, world_size() / (world_size() % 2 == 0 ? 2 : 1)});
  for (const char* from : {"[(),(1,0)]", "[(),(1)]", "[(0),(1)]"}) {
    for (const Method method : {Method::balanced, Method::stepwise, Method::direct}) {
      const Layout terms(mesh, {301, 50}, from);
      std::vector<double> source = numbered(terms);
      for (double& value : source) value = std::tan(value);
      std::vector<double> first;
      for (const Transport transport : {Transport::mpi, shared_if_possible(), Transport::mpi}) {
        std::vector<double> sum(301);
        Redistribution<double>(terms, {mesh, {301}, "[()]"},
                               {.sum = {1}, .method = method, .transport = transport})(
            source.data(), sum.data());
        if (first.empty()) first = sum;
        MPI_Bcast(first.data(), 301, MPI_DOUBLE, 0, MPI_COMM_WORLD);
        EXPECT_EQ(sum, first) << from;
      }
    }
  }
}

TEST_F(Interface, RefusesAMeshThatDoesNotMatchTheCommunicator) {
  EXPECT_TRUE(mentions(error_of([] {
                         Grid(MPI_COMM_WORLD, {world_size(), 2});
                       }),
                       "but the communicator has"));
  EXPECT_TRUE(mentions(error_of([] { Grid(MPI_COMM_NULL, {1}); }), "MPI_COMM_NULL"));
}

TEST_F(Interface, RefusesShapesThatDiffer) {
  EXPECT_TRUE(mentions(error_of([&] {
                         Redistribution<double>(rows, {grid, {29, 25}, "[(0),()]"});
                       }),
                       "shape 29x25"));
  EXPECT_TRUE(mentions(error_of([&] { Layout(grid, {-1}, "[()]"); }), "extent -1"));
  EXPECT_TRUE(mentions(error_of([&] { rows.global_index(1, 29); }), "outside"));
  EXPECT_TRUE(mentions(error_of([&] {
                         Redistribution<Odd>(rows, {grid, {25}, "[()]"}, {.sum = {1}});
                       }),
                       "can be summed"));
}

TEST_F(Interface, OneRanksBadArgumentsThrowOnAllAndChangeNothing) {
  const Redistribution<double> move(rows, columns);
  const std::vector<double> before = b;
  std::vector<double> large(a.size() + b.size());
  EXPECT_TRUE(mentions(error_of([&] {
                         move(is_last() ? large.data() : a.data(),
                              is_last() ? &large[a.size() - 1] : b.data());
                       }),
                       "overlap in memory"));
  EXPECT_TRUE(mentions(error_of([&] { move(is_last() ? nullptr : a.data(), b.data()); }),
                       "the source is null"));
  const View<double> source{a.data(), {1, rows.local_shape()[0]}};
  EXPECT_TRUE(mentions(error_of([&] {
                         move(source, {b.data(), {1, is_last() ? 24 : 25}});
                       }),
                       "overlap each other"));
  EXPECT_TRUE(mentions(error_of([&] {
                         move(source, {b.data(), is_last() ? Shape{1} : Shape{1, 25}});
                       }),
                       "has 1 strides"));
  EXPECT_TRUE(mentions(error_of([&] {
                         move(source, {b.data(), {1, is_last() ? detail::kUnbounded : 25}});
                       }),
                       "past any memory"));
  EXPECT_EQ(b, before);
  move(a.data(), b.data());
  EXPECT_EQ(b, numbered(columns));
}

TEST_F(Several, RanksThatDisagreeAllThrow) {
  EXPECT_TRUE(mentions(
      error_of([] {
        Grid(MPI_COMM_WORLD, is_last() ? std::vector{1, world_size()} : std::vector{world_size()});
      }),
      "disagree about the mesh"));
  EXPECT_TRUE(mentions(error_of([&] { Redistribution<double>(rows, is_last() ? rows : columns); }),
                       "disagree"));
  EXPECT_TRUE(mentions(error_of([&] {
                         Redistribution<double>(
                             rows, columns,
                             {.method = is_last() ? Method::direct : Method::balanced});
                       }),
                       "method direct"));
  EXPECT_TRUE(mentions(error_of([&] {
                         is_last() ? (void)Redistribution<std::int64_t>(rows, columns)
                                   : (void)Redistribution<double>(rows, columns);
                       }),
                       "disagree"));
  const Redistribution<double> there(rows, columns);
  const Redistribution<double> back(columns, rows);
  EXPECT_TRUE(mentions(error_of([&] { there(a.data(), b.data(), is_last() ? 2 : 3, 0); }),
                       "different alpha"));
  EXPECT_TRUE(
      mentions(error_of([&] { is_last() ? back(b.data(), a.data()) : there(a.data(), b.data()); }),
               "different redistributions"));
}

TEST_F(Interface, MemoryThatCannotBeHadThrowsOnAllRanks) {
  EXPECT_TRUE(mentions(error_of<Error>([&] {
                         Tensor<double>({grid, {Index{1} << 50}, "[();(0),0]"});
                       }),
                       "out of memory"));
  EXPECT_TRUE(
      mentions(error_of([&] { Redistribution<double>(rows, columns, {.memory_limit = 100}); }),
               "allows 100"));
  if (world_size() < 2) return;
  // No one rule changes these blocks, so there is an intermediate tile.
  const Shape shape(2, Index{6} * world_size() << 20);
  const Layout from(grid, shape, "[(0):2,()]");
  const Layout to(grid, shape, "[(0):3,()]");
  EXPECT_TRUE(mentions(
      error_of<Error>([&] { Redistribution<double>(from, to, {.method = Method::balanced}); }),
      "out of memory"));
}

TEST_F(Several, AUsersRuleIsMarkedAndAWrongOneThrowsOnAllRanks) {
  const Scratch folder;
  const std::string right =
      folder.write("right.toml",
                   "name = 'mine'\ncollective = 'all-to-all'\nmodes = ['A B -> A', 'A -> A "
                   "C']\nover = 'C'\nrequire = ['set(B) = set(C)']");
  const Redistribution<double> move(rows, columns, {.method = Method::balanced, .rules = {right}});
  move(a.data(), b.data());
  EXPECT_EQ(b, numbered(columns));
  EXPECT_TRUE(mentions(move.describe(), "all-to-all (mine, unproved rule)"));

  for (const std::string body :
       {"'local'\nmodes = ['A B -> A', 'A -> A C']\nrequire = ['set(B) = set(C)']",
        "'allgather'\nmodes = ['A B -> A', 'A -> A C']\nover = 'B'\nrequire = ['set(B) = "
        "set(C)']"}) {
    const std::string wrong = folder.write("wrong.toml", "name = 'mine'\ncollective = " + body);
    EXPECT_TRUE(mentions(error_of([&] {
                           Redistribution<double>(rows, columns,
                                                  {.method = Method::balanced, .rules = {wrong}});
                         }),
                         "rule 'mine' is wrong"));
  }
  EXPECT_TRUE(mentions(error_of([&] {
                         Redistribution<double>(rows, columns,
                                                {.rules = {is_last() ? folder / "absent" : right}});
                       }),
                       "No such file"));
}

TEST_F(Several, GroupsThatSpanNodesUseMpi) {
  mpi_calls().clear();
  Redistribution<double>(
      rows, columns, {.method = Method::balanced, .ranks_per_node = world_size() - 1})(a.data(),
                                                                                       b.data());
  EXPECT_GT(mpi_calls()["Alltoallv"], 0);
  EXPECT_EQ(b, numbered(columns));
  EXPECT_TRUE(mentions(error_of<Error>([&] {
                         Redistribution<double>(
                             rows, columns,
                             {.transport = Transport::shared_memory, .ranks_per_node = 1});
                       }),
                       "spans nodes"));
}

TEST_F(Several, PartnersOnOneNodeOfALargerGroupSendNoMessages) {
  if (world_size() < 3 || !world_is_one_node()) GTEST_SKIP();
  const Index each = 40;
  const Shape shape(2, each * world_size());
  const Layout from(grid, shape, "[(0),()]");
  const Layout to(grid, shape, "[(),(0)]");
  const std::vector<double> source = numbered(from);
  for (const Method method : {Method::balanced, Method::direct}) {
    const Redistribution<double> move(from, to, {.method = method, .ranks_per_node = 2});
    std::vector<double> target(to.local_size());
    const long before = mpi_bytes_sent();
    move(source.data(), target.data());
    const int on_node = (world_rank() | 1) < world_size() ? 2 : 1;
    EXPECT_EQ(mpi_bytes_sent() - before, (world_size() - on_node) * each * each * 8);
    EXPECT_EQ(target, numbered(to));
  }
}

TEST_F(Interface, ALargeTransferStagesNothing) {
  const Shape shape{Index{1100} * world_size(), 1001};
  const Layout from(grid, shape, "[(0):3,()]");
  const Layout to(grid, shape, "[(0):7,()]");
  const Redistribution<double> move(from, to);
  const Index before = move.workspace_bytes();
  const std::vector<double> source = numbered(from);
  std::vector<double> target(to.local_size());
  move.start(source.data(), target.data()).wait();
  EXPECT_TRUE(target == numbered(to));
  EXPECT_EQ(move.workspace_bytes(), before);
}

TEST_F(Several, FallsBackToMpiWithoutSharedMemory) {
  if (!world_is_one_node()) GTEST_SKIP();
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit none{0, usual.rlim_max};
  setrlimit(RLIMIT_FSIZE, &none);
  const std::string forced = error_of<Error>(
      [&] { Redistribution<double>(rows, columns, {.transport = Transport::shared_memory}); });
  const Redistribution<double> move(rows, columns, {.method = Method::balanced});
  setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_TRUE(mentions(forced, "/dev/shm"));
  mpi_calls().clear();
  move(a.data(), b.data());
  EXPECT_GT(mpi_calls()["Alltoallv"], 0);
  EXPECT_EQ(b, numbered(columns));
}

TEST_F(Interface, RunningAllocatesNothing) {
  for (const Transport transport : {Transport::mpi, shared_if_possible()}) {
    const Redistribution<double> move(rows, columns, {.transport = transport});
    const View<double> source{a.data(), {1, rows.local_shape()[0]}};
    const View<double> target{b.data(), {columns.local_shape()[1], 1}};
    move(a.data(), b.data());  // The spy's own table grows here.
    const long before = allocations();
    move(source, target, 2, 1);
    move(a.data(), b.data());
    EXPECT_EQ(allocations(), before);
  }
}

TEST_F(Interface, WorkspaceDoesNotGrowWithTheTensor) {
  const auto workspace = [&](Index n) {
    return Redistribution<double>({grid, {n, n}, "[(0),()]"}, {grid, {n, n}, "[(),(0)]"})
        .workspace_bytes();
  };
  const Index bytes = workspace(4096);
  EXPECT_EQ(workspace(1000000), bytes);
  EXPECT_LE(bytes, 16 << 20);
}

}  // namespace
}  // namespace redist::testing

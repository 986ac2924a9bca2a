// The library beside a host's own messages, threads and ways of dropping objects.
#include <unistd.h>

#include <filesystem>
#include <thread>

#include "mpi/world.hpp"
#include "redist/redist.hpp"
#include "transport/grid_state.hpp"

namespace redist::testing {
namespace {

/// A grid with communicators for its groups, and a move on it.
struct Job {
  explicit Job(MPI_Comm communicator, int ranks = world_size())
      : grid(communicator, {ranks}),
        rows(grid, {64, 64}, "[(0),()]"),
        columns(grid, {64, 64}, "[(),(0)]"),
        move(rows, columns) {}

  /// Collective.
  bool moves_rightly() const {
    std::vector<double> a;
    std::vector<double> expected;
    for (const auto& [layout, tile] : {std::pair{&rows, &a}, {&columns, &expected}}) {
      for (Index j = 0; j < layout->local_shape()[1]; ++j) {
        for (Index i = 0; i < layout->local_shape()[0]; ++i)
          tile->push_back(
              static_cast<double>(layout->global_index(0, i) + 64 * layout->global_index(1, j)));
      }
    }
    std::vector<double> b(expected.size());
    move(a.data(), b.data());
    return b == expected;
  }

  Grid grid;
  Layout rows;
  Layout columns;
  Redistribution<double> move;
};

/// Communicators, shared segments and open files, once those that were dropped are freed.
auto resources() {
  const Grid collects(MPI_COMM_WORLD, {world_size()});
  auto& calls = mpi_calls();
  const auto files = std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
  return std::tuple(
      calls["Comm_dup"] + calls["Comm_split"] + calls["Comm_split_type"] - calls["Comm_free"],
      mapped_segments(), files);
}

class Guest : public ::testing::Test {
 protected:
  Deadline deadline{::testing::UnitTest::GetInstance()->current_test_info()->name()};
};

TEST_F(Guest, ARankThatWaitsForAnotherKeepsCallingMpi) {
  if (world_size() == 1) GTEST_SKIP();
  // In the middle of the move, rank 1 stops until rank 0's MPI has answered it.
  bool has_asked = world_rank() != 1;
  const Monoid<int> asking(0, [&](int a, int b) {
    if (!has_asked) {
      // By then rank 0 has left the reduction that starts each call.
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
      MPI_Ssend(nullptr, 0, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
    }
    has_asked = true;
    return a + b;
  });
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const Redistribution<int> sum({grid, {world_size()}, "[(0)]"}, {grid, {}, "[]"},
                                {.sum = {0}, .threads = 1}, asking);
  MPI_Request request = MPI_REQUEST_NULL;
  if (world_rank() == 0) MPI_Irecv(nullptr, 0, MPI_BYTE, 1, 0, MPI_COMM_WORLD, &request);
  const int one = 1;
  int total = 0;
  sum(&one, &total);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  EXPECT_EQ(total, world_size());
}

// The next two can hang only with an MPI that sends only while it is called, such as Open MPI over
// libfabric, and then only with some timings.

TEST_F(Guest, MovesWhileATransferIsUnderWay) {
  if (world_size() == 1) GTEST_SKIP();
  const Job job(MPI_COMM_WORLD);
  const Layout here(job.grid, {4'000'000}, "[();(0),0]");
  const Layout there(job.grid, {4'000'000}, "[();(0),1]");
  const Redistribution<double> send(here, there);
  const std::vector<double> a(here.local_size(), 7);
  for (int round = 0; round < 3; ++round) {
    std::vector<double> b(there.local_size());
    Transfer transfer = send.start(a.data(), b.data());
    EXPECT_TRUE(job.moves_rightly());
    transfer.wait();
    EXPECT_TRUE(b == std::vector<double>(b.size(), 7));
  }
}

TEST_F(Guest, MovesWhileTheHostsMessagesAreUnderWay) {
  if (world_size() == 1) GTEST_SKIP();
  constexpr int kMessages = 300;
  constexpr int kLength = 8000;
  const Job job(MPI_COMM_WORLD);
  for (int round = 0; round < 3; ++round) {
    std::vector<double> data(world_rank() < 2 ? kMessages * kLength : 0, 1 - world_rank());
    std::vector<MPI_Request> requests(data.size() / kLength);
    for (int number = 0; number < count_of(requests); ++number) {
      double* message = &data[Index{number} * kLength];
      if (world_rank() == 0) {
        MPI_Isend(message, kLength, MPI_DOUBLE, 1, number, MPI_COMM_WORLD, &requests[number]);
      } else {
        MPI_Irecv(message, kLength, MPI_DOUBLE, 0, number, MPI_COMM_WORLD, &requests[number]);
      }
    }
    EXPECT_TRUE(job.moves_rightly());
    MPI_Waitall(count_of(requests), requests.data(), MPI_STATUSES_IGNORE);
    EXPECT_TRUE(data == std::vector<double>(data.size(), 1));
  }
}

TEST_F(Guest, GridsAndPlansLeaveNothingBehind) {
  Job(MPI_COMM_WORLD).moves_rightly();
  const auto before = resources();
  for (int round = 0; round < cases(world_size() == 2 ? 2000 : 20); ++round) {
    const Deadline each_round("a grid and a plan");
    EXPECT_TRUE(Job(MPI_COMM_WORLD).moves_rightly());
  }
  EXPECT_EQ(resources(), before);
}

TEST_F(Guest, RanksMayDropObjectsAtDifferentTimesAndOnOtherThreads) {
  const auto before = resources();
  const Pick own = seeded(world_rank());
  std::vector<std::unique_ptr<Job>> garbage;
  for (int round = 0; round < 12; ++round) {
    // Every other job is on half of the ranks, and outlives the host's communicator.
    MPI_Comm part = MPI_COMM_NULL;
    PMPI_Comm_split(MPI_COMM_WORLD, round % 2 * (world_rank() % 2), -world_rank(), &part);
    int ranks = 0;
    MPI_Comm_size(part, &ranks);
    garbage.push_back(std::make_unique<Job>(part, ranks));
    PMPI_Comm_free(&part);
    EXPECT_TRUE(garbage.back()->moves_rightly());
    const int calls = mpi_calls()["Comm_free"];
    for (int count = own(0, 2); count > 0; --count)
      std::thread([&] { garbage[own(0, round)].reset(); }).join();
    EXPECT_EQ(mpi_calls()["Comm_free"], calls);
  }
  garbage.clear();
  EXPECT_EQ(resources(), before);
}

TEST_F(Guest, DefaultThreadsNeverOutnumberTheCores) {
  if (!world_is_one_node()) GTEST_SKIP();
  // Also where each rank has a grid to itself, and cannot see the others.
  for (MPI_Comm communicator : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
    int threads =
        detail::GridState(communicator, {communicator == MPI_COMM_SELF ? 1 : world_size()})
            .own_cores();
    MPI_Allreduce(MPI_IN_PLACE, &threads, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    EXPECT_LE(threads, std::max<long>(world_size(), sysconf(_SC_NPROCESSORS_ONLN)));
  }
}

}  // namespace
}  // namespace redist::testing

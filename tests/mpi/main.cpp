#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <cstring>

#include "mpi/world.hpp"
#include "redist/redist.hpp"

namespace redist::testing {
namespace {

std::array<char, 1024> overdue_message;

extern "C" void on_deadline(int /*signal*/) {
  _exit(write(STDERR_FILENO, overdue_message.data(), std::strlen(overdue_message.data())) > 0 ? 1
                                                                                              : 2);
}

/// For ranks other than 0, which speak only to complain.
class FailurePrinter : public ::testing::EmptyTestEventListener {
  void OnTestPartResult(const ::testing::TestPartResult& result) override {
    if (result.failed()) std::cerr << "rank " << world_rank() << ": " << result << '\n';
  }
};

}  // namespace

int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int world_size() {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

bool on_all_ranks(bool holds) {
  int all = holds ? 1 : 0;
  PMPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  return all == 1;
}

bool world_is_one_node() {
  static const bool is_one = [] {
    MPI_Comm node = MPI_COMM_NULL;
    PMPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    int size = 0;
    MPI_Comm_size(node, &size);
    PMPI_Comm_free(&node);
    return size == world_size();
  }();
  return is_one;
}

int cases(int usual) {
  const char* effort = std::getenv("REDIST_TEST_EFFORT");
  // With many ranks on few cores each case takes long.
  const double share = std::min(1.0, 4.0 / world_size());
  return std::max(
      1, static_cast<int>(usual * share * (effort == nullptr ? 1 : std::strtod(effort, nullptr))));
}

Deadline::Deadline(const std::string& name) {
  (void)std::snprintf(overdue_message.data(), overdue_message.size(), "timed out: %.900s\n",
                      name.c_str());
  (void)std::signal(SIGALRM, on_deadline);
  alarm(60);
}

Deadline::~Deadline() { alarm(0); }

}  // namespace redist::testing

int main(int argc, char** argv) {
  using namespace redist::testing;
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  testing::InitGoogleTest(&argc, argv);
  // Collective the first time.
  world_is_one_node();
  if (world_rank() != 0) {
    auto& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailurePrinter);
  }
  const bool passed = on_all_ranks(RUN_ALL_TESTS() == 0);

  // These are destroyed after MPI_Finalize, as a caller's may be.
  const redist::Grid grid(MPI_COMM_WORLD, {world_size()});
  const redist::Redistribution<int> move({grid, {9, 9}, "[(0),()]"}, {grid, {9, 9}, "[(),(0)]"});
  MPI_Finalize();
  return passed ? 0 : 1;
}

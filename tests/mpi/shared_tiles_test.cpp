// Tiles that the ranks of a node can reach, and the moves that copy straight between them.
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>

#include "exec/access.hpp"
#include "mpi/numbered.hpp"
#include "redist/redist.h"

namespace redist::testing {
namespace {

using SharedDoubles = std::vector<double, SharedAllocator<double>>;

/// The memory that this process's shared heap holds.
Index shared_heap_bytes() {
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    std::error_code gone;
    struct stat status {};
    if (read_symlink(entry.path(), gone).string().starts_with("/memfd:redist") &&
        stat(entry.path().c_str(), &status) == 0)
      return Index{512} * status.st_blocks;
  }
  return 0;
}

/// Sets a limit of this process while it lives.
class Limited {
 public:
  Limited(int resource, rlim_t value) : resource_(resource) {
    getrlimit(resource, &usual_);
    const rlimit lower{std::min(value, usual_.rlim_cur), usual_.rlim_max};
    setrlimit(resource, &lower);
  }
  Limited(const Limited&) = delete;
  Limited& operator=(const Limited&) = delete;
  ~Limited() { setrlimit(resource_, &usual_); }

 private:
  int resource_;
  rlimit usual_{};
};

class SharedTiles : public ::testing::Test {
 protected:
  void SetUp() override {
    if (world_size() == 1 || !world_is_one_node()) GTEST_SKIP();
  }

  /// Checks the result, and gives how many legs needed no staging.
  static Index single_copies_of(const Layout& from, double* source, const Layout& to,
                                double* target, const Options& options = {}) {
    const std::vector<double> values = numbered(from);
    std::copy(values.begin(), values.end(), source);
    detail::Engine engine(detail::Access::state(from), detail::Access::state(to), options,
                          detail::element_of<double>());
    engine.run({source, target});
    EXPECT_TRUE(std::vector(target, target + to.local_size()) == numbered(to));
    return engine.single_copies();
  }

  Deadline deadline{"shared tiles"};
  Grid grid{MPI_COMM_WORLD, {world_size()}};
  Shape shape{Index{256} * world_size(), 48 * std::max<Index>(world_size(), 4)};
  Layout rows{grid, shape, "[(0),()]"};
  Layout columns{grid, shape, "[(),(0)]"};
};

TEST_F(SharedTiles, AreCopiedOnceFromWhicheverSideHasLongRuns) {
  Tensor<double> a(rows);
  SharedDoubles b(columns.local_size());
  std::vector<double> plain(rows.local_size());
  EXPECT_EQ(single_copies_of(rows, a.data(), columns, b.data()), 1);
  EXPECT_EQ(single_copies_of(columns, b.data(), rows, a.data()), 1);
  // The tile that is swept may be any.
  EXPECT_EQ(single_copies_of(rows, a.data(), columns, plain.data()), 1);
  EXPECT_EQ(single_copies_of(columns, plain.data(), rows, a.data()), 1);
  EXPECT_EQ(single_copies_of(rows, plain.data(), columns, b.data()), 0);
  EXPECT_EQ(single_copies_of(rows, a.data(), columns, b.data(), {.memory_limit = 1 << 30}), 0);
}

TEST_F(SharedTiles, AFreedTileIsNeverTakenForItsSuccessor) {
  const Redistribution<double> move(rows, columns);
  for (int round = 0; round < 5; ++round) {
    const SharedDoubles a(rows.local_size(), round);
    SharedDoubles b(columns.local_size(), -1);
    move(a.data(), b.data());
    EXPECT_TRUE(b == SharedDoubles(b.size(), round));
  }
}

TEST_F(SharedTiles, AreStagedWhereOneRankCannotShareOrReach) {
  const bool is_last = world_rank() == world_size() - 1;
  std::optional<Limited> limited;
  if (is_last) limited.emplace(RLIMIT_FSIZE, 0);
  Tensor<double> a(rows);
  limited.reset();
  Tensor<double> b(columns);
  EXPECT_EQ(single_copies_of(rows, a.data(), columns, b.data()), 0);

  Tensor<double> shared(rows);
  if (is_last) limited.emplace(RLIMIT_AS, rlim_t{1} << 60);
  EXPECT_EQ(single_copies_of(rows, shared.data(), columns, b.data()), 0);
}

TEST_F(SharedTiles, GiveTheirMemoryBackThoughNeighboursHaveMappedIt) {
  const Index before = shared_heap_bytes();
  {
    Tensor<double> a(rows);
    Tensor<double> b(columns);
    EXPECT_GE(shared_heap_bytes() - before, 16 * static_cast<Index>(rows.local_size()));
    EXPECT_EQ(single_copies_of(rows, a.data(), columns, b.data()), 1);
  }
  EXPECT_EQ(shared_heap_bytes(), before);
}

TEST_F(SharedTiles, AForkedChildDoesNotFreeItsParents) {
  SharedDoubles values(1 << 20, 7);
  const pid_t child = fork();
  if (child == 0) {
    values = SharedDoubles(1 << 20, 8);
    _exit(0);
  }
  waitpid(child, nullptr, 0);
  EXPECT_TRUE(values == SharedDoubles(1 << 20, 7));
}

TEST(SharedAllocator, AlignsAllSizesAndRefusesAbsurdOnes) {
  for (const Index bytes : {0, 1, 1 << 18, 5 << 20}) {
    void* memory = nullptr;
    ASSERT_EQ(redist_memory_allocate(bytes, &memory), REDIST_SUCCESS);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(memory) % 64, 0U);
    std::memset(memory, 1, bytes);
    redist_memory_free(memory);
  }
  redist_memory_free(nullptr);
  void* memory = &memory;
  EXPECT_EQ(redist_memory_allocate(-1, &memory), REDIST_BAD_INPUT);
  EXPECT_EQ(redist_memory_allocate(detail::kUnbounded, &memory), REDIST_FAILURE);
  EXPECT_EQ(memory, nullptr);
  EXPECT_EQ(redist_memory_allocate(8, nullptr), REDIST_BAD_INPUT);
}

}  // namespace
}  // namespace redist::testing

// What redistribute() keeps from call to call.
#include "exec/access.hpp"
#include "exec/recent_engines.hpp"
#include "mpi/numbered.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

class SingleCalls : public ::testing::Test {
 protected:
  SingleCalls() {
    const std::vector<double> values = numbered(a.layout());
    std::copy(values.begin(), values.end(), a.data());
  }

  /// Each leg of a new engine makes one all-to-all of its offers.
  bool plans(const Options& options) {
    mpi_calls().clear();
    redistribute(a, b, options);
    return mpi_calls()["Alltoall"] > 0;
  }

  Deadline deadline{"single calls"};
  Grid grid{MPI_COMM_WORLD, {world_size()}};
  Tensor<double> a{Layout(grid, {40, 30}, "[(0),()]")};
  Tensor<double> b{Layout(grid, {40, 30}, "[(),(0)]")};
};

TEST_F(SingleCalls, PlanOnceAndKeepOnlyTheLatest) {
  const auto part = [](std::size_t rows) {
    return Options{.extents = {static_cast<Index>(rows), 30}};
  };
  EXPECT_TRUE(plans({}));
  std::fill_n(b.data(), b.local_size(), 0);
  EXPECT_FALSE(plans({}));
  EXPECT_EQ(std::vector(b.data(), b.data() + b.local_size()), numbered(b.layout()));
  for (std::size_t rows = 1; rows <= detail::RecentEngines::kMostEngines; ++rows)
    EXPECT_TRUE(plans(part(rows)));
  EXPECT_FALSE(plans(part(1)));
  EXPECT_TRUE(plans({}));
}

TEST_F(SingleCalls, RanksThatDisagreeHearSoWhateverEachHasKept) {
  if (world_size() == 1) GTEST_SKIP();
  const Options kept{.extents = {20, 30}};
  redistribute(a, b);
  redistribute(a, b, kept);
  for (const Options& other : {kept, Options{.extents = {10, 30}}})
    EXPECT_TRUE(mentions(
        error_of([&] { redistribute(a, b, world_rank() == 0 ? other : Options{}); }), "disagree"));
  // These may differ.
  EXPECT_TRUE(plans({.threads = world_rank()}));
  EXPECT_FALSE(plans({.threads = world_rank()}));
  // Rank 0 has this one from an earlier call than the others have theirs.
  EXPECT_TRUE(plans({.threads = world_rank() == 0 ? 2 : world_rank()}));
  EXPECT_TRUE(plans({.threads = world_rank()}));
}

TEST_F(SingleCalls, TellPackedShapesApartThatAreStoredAlike) {
  const auto packed = [&](Index n, const char* distribution) {
    return Tensor<double>(Layout::packed(grid, {n, n}, "(ab)", distribution));
  };
  const Index n = Index{4} * world_size();
  const Tensor<double> source = packed(n - 1, "[(0),()]");
  Tensor<double> same = packed(n - 1, "[(),(0)]");
  Tensor<double> larger = packed(n, "[(),(0)]");
  redistribute(source, same);
  EXPECT_TRUE(mentions(error_of([&] { redistribute(source, larger); }), "shape"));
}

TEST_F(SingleCalls, TellTargetsApartWhoseCommunicatorsNumberTheRanksOtherwise) {
  MPI_Comm reversed = MPI_COMM_NULL;
  PMPI_Comm_split(MPI_COMM_WORLD, 0, -world_rank(), &reversed);
  Tensor<double> c(Layout(Grid(reversed, {world_size()}), {40, 30}, "[(),(0)]"));
  PMPI_Comm_free(&reversed);
  redistribute(a, b);
  redistribute(a, c);
  EXPECT_EQ(std::vector(c.data(), c.data() + c.local_size()), numbered(c.layout()));
}

TEST_F(SingleCalls, TellTheCallersMonoidsApart) {
  for (const bool takes_most : {true, false}) {
    const Monoid<double> extreme(takes_most ? -1e9 : 1e9, [=](double x, double y) {
      return takes_most ? std::max(x, y) : std::min(x, y);
    });
    Tensor<double> result(Layout(grid, {}, "[]"), extreme);
    redistribute(a, result, {.sum = {0, 1}});
    const std::vector<double> all = numbered(Layout(grid, {40, 30}, "[(),()]"));
    EXPECT_EQ(*result.data(), takes_most ? all.back() : all.front());
  }
}

TEST_F(SingleCalls, DoNotKeepTheGridAlive) {
  std::weak_ptr<detail::GridState> state;
  {
    const Grid own(MPI_COMM_WORLD, {world_size()});
    Tensor<double> copy(Layout(own, {40, 30}, "[(),(0)]"));
    redistribute(a, copy);
    redistribute(copy, b);
    state = detail::Access::state(own);
  }
  EXPECT_TRUE(state.expired());
}

}  // namespace
}  // namespace redist::testing

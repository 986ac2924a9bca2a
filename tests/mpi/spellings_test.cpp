// Layouts in JAX's and PyTorch's spellings. tests/cli/spellings_test.py has their meaning in full.
#include "mpi/numbered.hpp"
#include "mpi/world.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

class Spelled : public ::testing::Test {
 protected:
  Deadline deadline{"spellings"};
  int rows = world_size() % 2 == 0 ? 2 : 1;
  int columns = world_size() / rows;
  Grid grid =
      Grid::named(MPI_COMM_WORLD, "dp=" + std::to_string(rows) + ", tp=" + std::to_string(columns));
  int row = world_rank() / columns;
  int column = world_rank() % columns;
};

TEST_F(Spelled, RanksAreRowMajorAndTheFirstAxisIsSlowest) {
  EXPECT_EQ(grid.coordinates(), (std::vector{row, column}));
  const Shape shape{Index{3} * world_size(), 5};
  for (const char* text : {"P(('dp', 'tp'))", "[Shard(0), Shard(0)]", "[(tp,dp):block,()]"})
    EXPECT_EQ(Layout(grid, shape, text).global_index(0, 0), 3 * world_rank()) << text;
}

TEST_F(Spelled, UnevenStridedShardsMove) {
  const Layout from(grid, {13, 5}, "[_StridedShard(0, split_factor=3), Shard(0)]");
  const Layout to(grid, {13, 5}, "P(None, ('tp', 'dp'))");
  std::vector<double> target(to.local_size());
  Redistribution<double>(from, to)(numbered(from).data(), target.data());
  EXPECT_EQ(target, numbered(to));
}

TEST_F(Spelled, PartialTilesAreReducedOrKept) {
  const Layout whole(grid, {7, 3}, "[Replicate(), Replicate()]");
  const double sum = columns * (columns + 1) / 2.0;
  for (const auto& [reduction, factor] :
       {std::pair{"sum", sum}, {"avg", sum / columns}, {"max", columns}, {"min", 1}}) {
    const std::string partial = std::string("Partial('") + reduction + "')]";
    const Layout terms(grid, {7, 3}, "[Shard(0), " + partial);
    const Layout gathered(grid, {7, 3}, "[Replicate(), " + partial);
    std::vector<double> own = numbered(Layout(grid, {7, 3}, "P('dp')"));
    ASSERT_EQ(terms.local_size(), count_of(own));
    for (double& value : own) value *= column + 1;
    std::vector<double> kept(21);
    std::vector<double> reduced(21);
    Redistribution<double>(terms, gathered)(own.data(), kept.data());
    Redistribution<double>(terms, whole)(own.data(), reduced.data());
    const std::vector<double> numbers = numbered(whole);
    for (int index = 0; index < 21; ++index) {
      EXPECT_EQ(kept[index], (column + 1) * numbers[index]);
      EXPECT_DOUBLE_EQ(reduced[index], factor * numbers[index]) << reduction;
    }
  }
}

TEST_F(Spelled, OnlyAMoveTakesAPartialLayout) {
  const Layout terms(grid, {4}, "[Replicate(), Partial()]");
  const Layout whole(grid, {4}, "P()");
  EXPECT_TRUE(mentions(error_of([&] { Redistribution<double>(whole, terms); }), "partial"));
  EXPECT_TRUE(mentions(error_of([&] { SparseTensor<double>{terms}; }), "partial"));
}

}  // namespace
}  // namespace redist::testing

// Placement on nodes and relabelling, through the public interface.
#include "mpi/tiles.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

/// Moves a tensor between two layouts, and checks it by the definition.
bool moves_right(const Layout& from, const Layout& to, const Options& options) {
  const auto tile = [](const Layout& layout) {
    const Mesh mesh(layout.grid().mesh());
    const std::vector<int> place = layout.grid().coordinates();
    int seat = 0;
    for (int mode = mesh.order() - 1; mode >= 0; --mode)
      seat = seat * mesh.size(mode) + place[mode];
    LocalTile<double> result(
        tile_of(mesh, parse_distribution(layout.distribution(), mesh), layout.shape(), seat),
        count_of(layout.shape()));
    result.fill(layout.shape());
    return result;
  };
  LocalTile<double> source = tile(from);
  const LocalTile<double> expected = tile(to);
  LocalTile<double> target = expected;
  for_each_element(target.held, [&](const Shape& local, const Shape&) { target.at(local) = 1e9; });
  Redistribution<double>(from, to, options)(source.data(), target.data());
  return on_all_ranks(target == expected);
}

TEST(Placement, PutsAGroupOnOneNodeAndMovesLiveDataThereInOneMessage) {
  if (world_size() % 2 != 0 || world_size() < 4 || !world_is_one_node()) GTEST_SKIP();
  const Deadline deadline("placement");
  const int rows = world_size() / 2;
  const Shape shape{Index{64} * rows, 64};
  const Options options{.ranks_per_node = 2};
  const Grid grid(MPI_COMM_WORLD, {rows, 2});
  const Layout whole(grid, shape, "[(0),(1)]");
  const Placement placement = place_on_nodes({{whole, {grid, shape, "[(0),()]"}, options, 3}});
  EXPECT_EQ(placement.node_mesh, (std::vector{1, 2}));
  EXPECT_EQ(placement.volume_before, 3 * shape[0] * shape[1]);
  EXPECT_EQ(placement.volume_after, 0);
  EXPECT_EQ(placement.grid.coordinates(), (std::vector{world_rank() / 2, world_rank() % 2}));
  EXPECT_EQ(Grid::by_nodes(MPI_COMM_WORLD, {rows, 2}, {1, 2}).coordinates(),
            placement.grid.coordinates());

  const Layout placed(placement.grid, shape, "[(0),(1)]");
  mpi_calls().clear();
  EXPECT_TRUE(moves_right(whole, placed, {.transport = Transport::mpi, .ranks_per_node = 2}));
  EXPECT_LE(mpi_calls()["Isend"], 1);
  // Shared memory is refused to a group that spans nodes.
  EXPECT_TRUE(moves_right(placed, {placement.grid, shape, "[(0),()]"},
                          {.transport = Transport::shared_memory, .ranks_per_node = 2}));
}

TEST(Placement, WeighsASetOfMoves) {
  if (world_size() != 4) GTEST_SKIP();
  const Grid grid(MPI_COMM_WORLD, {2, 2});
  const auto placed = [&](double weight) {
    const Layout whole(grid, {8, 8}, "[(0),(1)]");
    return place_on_nodes({{whole, {grid, {8, 8}, "[(0),()]"}, {.ranks_per_node = 2}, weight},
                           {whole, {grid, {8, 8}, "[(),(1)]"}, {.ranks_per_node = 2}}});
  };
  EXPECT_EQ(placed(2).node_mesh, (std::vector{1, 2}));
  EXPECT_TRUE(placed(0.5).node_mesh.empty());
  EXPECT_EQ(placed(0.5).grid.coordinates(), grid.coordinates());
}

TEST(Placement, NeverMakesThingsWorseOnAnyNodes) {
  for (int seed = 0; seed < cases(10); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    const Deadline deadline("placement, seed " + std::to_string(seed));
    const Mesh mesh = any_mesh_of(pick, world_size());
    const Grid grid(MPI_COMM_WORLD, mesh.sizes(), any_permutation(pick, world_size()));
    const Shape shape = any_shape(pick, 2, 20000);
    const std::string from = to_string(any_distribution(pick, mesh, shape, Forms::elemental));
    const std::string to = to_string(any_distribution(pick, mesh, shape, Forms::elemental));
    const Options options{.ranks_per_node = pick(1, world_size())};
    const Placement placement = place_on_nodes({{{grid, shape, from}, {grid, shape, to}, options}});
    EXPECT_LE(placement.volume_after, placement.volume_before);
    EXPECT_TRUE(moves_right({grid, shape, from}, {placement.grid, shape, from}, options));
    EXPECT_TRUE(moves_right({placement.grid, shape, from}, {placement.grid, shape, to}, options));
  }
}

TEST(Placement, AnAllgatherBringsEachPieceIntoANodeOnce) {
  if (world_size() != 6 || !world_is_one_node()) GTEST_SKIP();
  const Grid grid(MPI_COMM_WORLD, {6});
  for (const Transport transport : {Transport::mpi, Transport::automatic}) {
    mpi_calls().clear();
    EXPECT_TRUE(
        moves_right({grid, {6000}, "[(0)]"}, {grid, {6000}, "[()]"},
                    {.method = Method::balanced, .transport = transport, .ranks_per_node = 3}));
    // Its own piece to the other node. Without shared memory, also that and one of the other node's
    // to two neighbours.
    EXPECT_EQ(mpi_calls()["Isend"], transport == Transport::mpi ? 1 + 2 + 2 : 1);
  }
}

TEST(Placement, RefusesBadMovesOnEveryRank) {
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const Layout here(grid, {8}, "[(0)]");
  const Layout there(Grid(MPI_COMM_WORLD, {world_size()}), {8}, "[()]");
  EXPECT_TRUE(mentions(error_of([] { place_on_nodes({}); }), "no moves"));
  EXPECT_TRUE(mentions(error_of([&] { place_on_nodes({{here, there}}); }), "one grid"));
  EXPECT_TRUE(mentions(error_of([&] {
                         place_on_nodes({{here, here, {}, world_rank() - 1.0}});
                       }),
                       "a weight of -1"));
  EXPECT_TRUE(mentions(error_of([] { Grid::by_nodes(MPI_COMM_WORLD, {world_size()}, {5}); }),
                       "does not divide"));
}

TEST(Relabel, LeavesDataInPlaceWhereOnlyTheRanksDiffer) {
  const Deadline deadline("relabel");
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const Layout from(grid, {Index{10} * world_size(), 3}, "[(0),()]");
  const Layout to = relabel(from, {grid, from.shape(), "[(0)+1,()]"});
  EXPECT_EQ(to.global_index(0, 0), from.global_index(0, 0));
  const PlanSummary plan = Redistribution<double>(from, to).plan();
  for (const PlanSummary::Step& step : plan.steps) EXPECT_EQ(step.volume, 0);
  EXPECT_TRUE(moves_right(from, to, {}));
}

}  // namespace
}  // namespace redist::testing

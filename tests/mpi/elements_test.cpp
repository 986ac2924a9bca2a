#include "mpi/tiles.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

TEST(Elements, AreReadWrittenAndAccumulatedFromAnyRank) {
  for (int seed = 0; seed < cases(30); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    const Deadline deadline("elements, seed " + std::to_string(seed));
    std::vector<int> ranks = any_permutation(pick, world_size());
    ranks.resize(pick(0, 1) == 0 ? world_size() : pick(1, world_size()));
    const Mesh mesh = any_mesh_of(pick, count_of(ranks));
    const Shape shape = any_shape(pick, pick(0, 3), 300);
    const Distribution distribution = any_distribution(pick, mesh, shape, Forms::all);
    const Layout layout(Grid(MPI_COMM_WORLD, mesh.sizes(), ranks), shape, to_string(distribution));
    const auto seat =
        static_cast<int>(std::find(ranks.begin(), ranks.end(), world_rank()) - ranks.begin());
    LocalTile<double> tile(tile_of(mesh, distribution, shape, seat), count_of(shape),
                           seeded(seed + world_rank()));
    tile.fill(shape);
    const View<double> view{tile.data(), tile.strides};

    // Every rank works out all ranks' keys, and so the whole tensor.
    std::vector<double> tensor(detail::volume(shape));
    for (int key = 0; key < count_of(tensor); ++key) tensor[key] = value_of<double>(key);
    std::vector<Shape> keys(world_size());
    for (Shape& list : keys) {
      for (int count = tensor.empty() ? 0 : pick(0, 1) * pick(0, 80); count > 0; --count)
        list.push_back(pick(0, count_of(tensor) - 1));
    }
    const Shape& mine = keys[world_rank()];
    const auto tile_matches = [&] {
      LocalTile<double> expected = tile;
      for_each_element(tile.held, [&](const Shape& local, const Shape& index) {
        expected.at(local) = tensor[number_of(index, shape)];
      });
      return on_all_ranks(tile == expected);
    };

    std::vector<double> values(mine.size());
    read_elements(layout, view, mine, values);
    for (int at = 0; at < count_of(mine); ++at) EXPECT_EQ(values[at], tensor[mine[at]]);

    for (const Shape& list : keys) {
      for (int at = 0; at < count_of(list); ++at) tensor[list[at]] += at;
    }
    std::iota(values.begin(), values.end(), 0);
    accumulate_elements(layout, view, mine, values);
    ASSERT_TRUE(tile_matches()) << "seed " << seed;

    // One rank's later value for a key replaces its earlier one.
    const int writer = pick(0, world_size() - 1);
    for (int at = 0; at < count_of(keys[writer]); ++at) tensor[keys[writer][at]] = at;
    const std::size_t count = world_rank() == writer ? mine.size() : 0;
    write_elements(layout, view, std::span(mine).first(count), std::span(values).first(count));
    ASSERT_TRUE(tile_matches()) << "seed " << seed;
  }
}

TEST(Elements, ManyKeysTakeSeveralRoundsAndReplicasStayEqual) {
  const Deadline deadline("many keys");
  const Layout layout(Grid(MPI_COMM_WORLD, {world_size()}), {3}, "[()]");
  const Index count = world_rank() < 2 ? 1'200'000 / world_size() : 1;
  std::array<double, 3> tile{};
  accumulate_elements(layout, tile.data(), Shape(count, 1), std::vector<double>(count, 1));
  write_elements(layout, tile.data(), Shape(count, 2), std::vector<double>(count, world_rank()));
  std::array<double, 3> first = tile;
  MPI_Bcast(first.data(), 3, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  EXPECT_EQ(tile, first);
  EXPECT_EQ(tile[1],
            1'200'000 / world_size() * std::min(world_size(), 2) + std::max(world_size() - 2, 0));
}

TEST(Elements, OneRanksBadKeyThrowsOnAllAndChangesNothing) {
  const Layout layout(Grid(MPI_COMM_WORLD, {world_size()}), {3}, "[()]");
  std::vector<int> tile(3);
  const Shape keys{0, world_rank() == world_size() - 1 ? 3 : 1};
  EXPECT_TRUE(mentions(error_of([&] {
                         write_elements(layout, tile.data(), keys, std::vector{1, 2});
                       }),
                       "key 3, at position 1"));
  EXPECT_TRUE(mentions(error_of([&] { write_elements(layout, tile.data(), keys, std::vector{1}); }),
                       "2 keys, but 1 values"));
  EXPECT_TRUE(mentions(error_of([&] {
                         read_elements(layout, tile.data(), Shape{2, 1, 0}, tile);
                       }),
                       "overlap"));
  EXPECT_EQ(tile, std::vector<int>(3));
}

}  // namespace
}  // namespace redist::testing

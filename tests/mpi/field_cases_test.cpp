// Inputs on which other libraries have failed their users.
#include "layout/notation.hpp"
#include "mpi/tiles.hpp"
#include "redist/redist.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

struct FieldCase {
  std::vector<int> mesh;
  Shape shape;
  std::string from;
  std::string to;
  /// The target's elements on each rank.
  std::vector<std::size_t> sizes;
  /// Of the balanced plan.
  std::vector<std::string> collectives;
};

TEST(FieldCases, GoThereAndBackWithTheRightTilesAndPlans) {
  const std::vector<FieldCase> all = {
      {{4}, {5, 10}, "[(),()]", "[(0):block,()]", {20, 20, 10, 0}, {"local"}},
      {{2, 4}, {2}, "[()]", "[(1,0):block]", {1, 0, 1, 0, 0, 0, 0, 0}, {"local"}},
      {{4}, {2, 14}, "[(),(0):{2,3,4,5}]", "[(),()]", {28, 28, 28, 28}, {"allgather"}},
      {{4}, {4096}, "[(0):block]", "[(0)]", {1024, 1024, 1024, 1024}, {"all-to-all"}},
      {{3}, {7}, "[(0)]", "[(0)+1]", {2, 3, 2}, {"permutation"}},
      {{3}, {7}, "[();(0),0]", "[();(0),1]", {0, 7, 0}, {"send"}},
      {{2, 2}, {10}, "[(1,0):block]", "[(0):block]", {5, 5, 5, 5}, {"exchange"}},
      {{2, 2}, {12}, "[(1,0):block]", "[(0):block]", {6, 6, 6, 6}, {"allgather"}},
      {{2, 2},
       {16, 16},
       "[(0):block,(1):block]",
       "[(1):block,(0):block]",
       {64, 64, 64, 64},
       {"permutation"}},
      {{4, 2},
       {16, 16, 16},
       "[(1):block,(),(0):block]",
       "[(),(1,0):block,()]",
       std::vector<std::size_t>(8, 512),
       {"all-to-all"}},
      {{2, 2}, {3, 3}, "[(0),(1)]", "[(0),(1)]", {4, 2, 2, 1}, {}},
      {{1, 4, 1}, {1, 1}, "[(1,0),(2)]", "[(2),(0,1)]", {1, 0, 0, 0}, {"all-to-all"}},
      {{8}, {0, 3}, "[(0),()]", "[(),(0)]", std::vector<std::size_t>(8, 0), {"all-to-all"}}};
  for (const FieldCase& c : all) {
    const Mesh mesh(c.mesh);
    if (mesh.processes() != world_size()) continue;
    SCOPED_TRACE(c.from + " -> " + c.to);
    const Deadline deadline(c.from);
    const Grid grid(MPI_COMM_WORLD, c.mesh);
    const Layout from(grid, c.shape, c.from);
    const Layout to(grid, c.shape, c.to);
    EXPECT_EQ(to.local_size(), c.sizes[world_rank()]);
    const auto blank = [&](const std::string& distribution) {
      return LocalTile<int>(
          tile_of(mesh, detail::parse_distribution(distribution, mesh), c.shape, world_rank()),
          count_of(c.shape));
    };
    LocalTile<int> source = blank(c.from);
    LocalTile<int> expected = blank(c.to);
    source.fill(c.shape);
    expected.fill(c.shape);
    for (const Method method : {Method::balanced, Method::fastest}) {
      LocalTile<int> target = blank(c.to);
      LocalTile<int> back = blank(c.from);
      Redistribution<int>(from, to, {.method = method})(source.data(), target.data());
      Redistribution<int>(to, from, {.method = method})(target.data(), back.data());
      EXPECT_TRUE(target == expected && back == source);
    }
    std::vector<std::string> collectives;
    for (const auto& step :
         Redistribution<int>(from, to, {.method = Method::balanced}).plan().steps)
      collectives.push_back(step.collective);
    EXPECT_EQ(collectives, c.collectives);
  }
}

TEST(FieldCases, AMillionByAMillionMatrixPlansWithLittleMemory) {
  const Deadline deadline("a million squared");
  const Grid grid(MPI_COMM_WORLD, {world_size(), 1});
  const Layout from(grid, {1000000, 1000000}, "[(0):32+1,(1):7]");
  for (const char* to : {"[(0):100,()]", "[(),(0):block]", "[(0),()]"}) {
    EXPECT_LE(
        Redistribution<double>(from, {grid, {1000000, 1000000}, to}, {.method = Method::direct})
            .workspace_bytes(),
        16 << 20);
  }
}

TEST(FieldCases, SizesThatOverflowAreRefused) {
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  EXPECT_TRUE(mentions(error_of([&] {
                         Layout(grid, {Index{1} << 32, Index{1} << 32}, "[(0),()]");
                       }),
                       "overflows 64 bits"));
  const Layout huge(grid, {Index{1} << 31, Index{1} << 31}, "[(0),()]");
  EXPECT_TRUE(mentions(error_of([&] { Redistribution<double>(huge, huge); }), "overflows 64 bits"));
}

}  // namespace
}  // namespace redist::testing

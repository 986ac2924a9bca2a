// Who holds what, against the dissertation's own examples.
#include "layout/notation.hpp"
#include "layout/partition.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

using namespace detail;
using Indices = std::vector<std::vector<Index>>;

Partition partition(const std::string& mesh, const std::string& distribution, const Shape& shape) {
  return {parse_mesh(mesh), parse_distribution(distribution, parse_mesh(mesh)), shape};
}

Indices held(const Partition& partition, const Coordinates& process) {
  const Shape extents = partition.local_shape(process);
  Indices indices(extents.size());
  for (int mode = 0; mode < partition.order(); ++mode) {
    for (Index local = 0; local < extents[mode]; ++local) {
      indices[mode].push_back(
          partition.map(mode).global_index(partition.rank(mode, process), local));
    }
  }
  return indices;
}

TEST(Ownership, Example7) {
  const Partition a = partition("2x3x2", "[(0,2),(1)]", {8, 3});
  const std::vector<Indices> table = {{{0, 4}, {0}}, {{1, 5}, {0}}, {{0, 4}, {1}}, {{1, 5}, {1}},
                                      {{0, 4}, {2}}, {{1, 5}, {2}}, {{2, 6}, {0}}, {{3, 7}, {0}},
                                      {{2, 6}, {1}}, {{3, 7}, {1}}, {{2, 6}, {2}}, {{3, 7}, {2}}};
  for (int rank = 0; rank < 12; ++rank)
    EXPECT_EQ(held(a, a.mesh().coordinates(rank)), table[rank]) << rank;
}

TEST(Ownership, Figure2_3) {
  const Partition column_major = partition("2x3", "[(0,1)]", {12});
  EXPECT_EQ(held(column_major, {1, 0}), (Indices{{1, 7}}));
  EXPECT_EQ(held(column_major, {1, 1}), (Indices{{3, 9}}));
  const Partition row_major = partition("2x3", "[(1,0)]", {12});
  EXPECT_EQ(held(row_major, {0, 1}), (Indices{{1, 7}}));
  EXPECT_EQ(held(row_major, {1, 0}), (Indices{{3, 9}}));
  EXPECT_EQ(held(row_major, {1, 2}), (Indices{{5, 11}}));
}

TEST(Ownership, Figure2_4) {
  EXPECT_EQ(held(partition("2x3", "[(0),(1)]", {4, 6}), {1, 2}), (Indices{{1, 3}, {2, 5}}));
  EXPECT_EQ(held(partition("2x3", "[(),(1,0)]", {2, 12}), {1, 0}), (Indices{{0, 1}, {3, 9}}));
  const Partition pinned = partition("2x3", "[(0),();(1),0]", {4, 2});
  EXPECT_EQ(held(pinned, {1, 0}), (Indices{{1, 3}, {0, 1}}));
  EXPECT_FALSE(pinned.holds_tile({1, 1}));
  EXPECT_EQ(pinned.local_size({0, 2}), 0);
}

TEST(Ownership, Figure4_1) {
  EXPECT_EQ(held(partition("2x4", "[(1),(0)]", {8, 4}), {1, 2}), (Indices{{2, 6}, {1, 3}}));
  EXPECT_EQ(held(partition("2x4", "[(0),(1)]", {4, 8}), {1, 2}), (Indices{{1, 3}, {2, 6}}));
}

TEST(Ownership, BlocksRoundUpAndLeaveTheLastRanksEmpty) {
  const Partition a = partition("4", "[(0):block,()]", {5, 10});
  for (const auto& [rank, rows] : {std::pair{0, 2}, {1, 2}, {2, 1}, {3, 0}}) {
    EXPECT_EQ(a.local_shape({rank}), (Shape{rows, 10}));
  }
}

TEST(Ownership, LengthsMustAddUpToTheExtent) {
  EXPECT_EQ(held(partition("4", "[(0):{2,3,4,5}]", {14}), {1}), (Indices{{2, 3, 4}}));
  EXPECT_TRUE(mentions(error_of([] { partition("4", "[(0):{2,3,4,5}]", {15}); }),
                       "add up to 14, but its extent is 15"));
}

TEST(Ownership, HugeBlocksAndExtentsDoNotOverflow) {
  const Partition a = partition("4096x4096", "[(0,1):1152921504606846976+5]", {kMaxExtent});
  EXPECT_EQ(a.local_size({5, 0}), kMaxExtent);
  EXPECT_EQ(a.local_size({4, 0}), 0);
  EXPECT_EQ(a.map(0).next_run(4, 0).size(), 0);
}

}  // namespace
}  // namespace redist::testing

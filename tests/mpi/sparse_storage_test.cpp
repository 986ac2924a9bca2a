// Sparse tensors: building, filtering, moving, and files.
#include "mpi/sparse.hpp"
#include "support/scratch.hpp"

namespace redist::testing {
namespace {

template <class Ring>
void check_sparse_moves(int count) {
  for (int seed = 0; seed < cases(count); ++seed) {
    DrawPacked draw(seed, 0);
    const std::string from = draw.some_of("abij", 0, 4, false);
    const std::string to = draw.some_of(
        from, count_of(from) - draw.pick(0, 1) * draw.pick(0, count_of(from)), 4, false);
    const int kinds = draw.pick(1, 3);
    Stored<Ring> source = any_stored<Ring>(draw, from, kinds != 1);
    // The target is on another grid now and then.
    DrawPacked other(seed + 5000, 0);
    const Grid& grid = draw.pick(0, 3) == 0 ? other.grid() : draw.grid();
    const Shape shape = draw.shape(to);
    Stored<Ring> target(
        to,
        Layout(grid, shape,
               to_string(any_distribution(draw.pick, Mesh(grid.mesh()), shape, Forms::all))),
        kinds != 2, Filling::half, draw.pick);
    const Deadline deadline(draw.text);
    ASSERT_TRUE(source.is_right()) << draw.text;
    Options options;
    std::string kept;
    for (int mode = 0; mode < count_of(from); ++mode)
      to.find(from[mode]) == std::string::npos ? options.sum.push_back(mode)
                                               : kept.push_back(from[mode]);
    for (const char letter : to) options.permute.push_back(static_cast<int>(kept.find(letter)));
    if (kinds == 1) redistribute(source.dense.value(), target.sparse.value(), options);
    if (kinds == 2) redistribute(source.sparse.value(), target.dense.value(), options);
    if (kinds == 3) redistribute(source.sparse.value(), target.sparse.value(), options);
    target.full = term_for(target.full, {&source.full}).value();
    ASSERT_TRUE(target.is_right()) << draw.text << " to " << to;
  }
}

TEST(SparseStorage, MovesBetweenAnyLayouts) {
  check_sparse_moves<Reals>(300);
  check_sparse_moves<Paths>(100);
}

TEST(SparseStorage, MovesAPartAndKeepsTheRest) {
  const Grid grid(MPI_COMM_WORLD);
  const auto source = listed(Layout::sparse(grid, {5, 5}), {0, 0, 1, 2, 2, 1}, {1, 2, 3});
  auto target = listed(Layout::sparse(grid, {9, 9}), {0, 0, 4, 4}, {7, 8});
  redistribute(source, target,
               {.source_offsets = {1, 1}, .target_offsets = {4, 4}, .extents = {2, 2}});
  EXPECT_EQ(entries_of(target), (Entries{{{0, 0}, 7}, {{4, 5}, 2}, {{5, 4}, 3}}));
}

TEST(SparseStorage, OnlyNonzerosTravel) {
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const Shape shape{3'000'000'000, 3'000'000'000};
  const auto source = listed(Layout::sparse(grid, shape, "[(0),()]"),
                             {0, 2'999'999'999, 5, 5, 2'999'999'999, 1}, {1, 2, 3});
  SparseTensor<float> target(Layout::sparse(grid, shape, "[(),(0):block]"));
  const long before = mpi_bytes_sent();
  redistribute(source, target, {.permute = {1, 0}});
  EXPECT_LT(mpi_bytes_sent() - before, 4096);
  EXPECT_EQ(entries_of(target),
            (Entries{{{2'999'999'999, 0}, 1}, {{5, 5}, 2}, {{1, 2'999'999'999}, 3}}));
}

TEST(SparseStorage, FiltersByThresholdValueAndIndex) {
  auto tensor = listed(Layout::sparse(Grid(MPI_COMM_WORLD), {4, 4}), {0, 1, 1, 1, 2, 3, 3, 0, 3, 3},
                       {0.5, -2, 1, 9, 4});
  tensor.drop_below(1);
  EXPECT_EQ(tensor.nonzeros(), 4);
  tensor.filter([](double value) { return value < 5; });
  tensor.filter([](std::span<const Index> index, double) { return index[0] < 3; });
  EXPECT_EQ(entries_of(tensor), (Entries{{{1, 1}, -2}, {{2, 3}, 1}}));
}

TEST(SparseStorage, OneRanksBadInputFailsOnAllAndChangesNothing) {
  auto tensor = listed(Layout::sparse(Grid(MPI_COMM_WORLD), {4, 4}), {1, 1}, {2});
  const bool is_last = world_rank() == world_size() - 1;
  const std::vector<double> one{1};
  EXPECT_TRUE(mentions(error_of([&] {
                         tensor.accumulate(Shape{0, is_last ? 4 : 3}, one);
                       }),
                       "index 4 of element 0 is outside mode 1"));
  EXPECT_TRUE(mentions(error_of([&] { tensor.accumulate(Shape(is_last ? 3 : 2), one); }),
                       "need 2 indices, not 3"));
  EXPECT_TRUE(mentions(
      error_of([&] { tensor.filter([](double) -> bool { throw InputError("mine"); }); }), "mine"));
  EXPECT_EQ(entries_of(tensor), (Entries{{{1, 1}, 2}}));
  EXPECT_TRUE(
      mentions(error_of([&] {
                 SparseTensor<double>(Layout::packed(tensor.layout().grid(), {4, 4}, "[ab]"));
               }),
               "cannot be packed"));
}

TEST(SparseStorage, SavesAndLoadsEachFormat) {
  const Scratch own;
  std::string folder = own.path();
  MPI_Bcast(folder.data(), count_of(folder), MPI_CHAR, 0, MPI_COMM_WORLD);
  for (int seed = 0; seed < cases(40); ++seed) {
    DrawPacked draw(seed, 0);
    const std::string path = folder + std::array{"/a.mtx", "/a.MTX.gz", "/a.npy"}[seed % 3];
    Stored<Reals> saved = any_stored<Reals>(draw, std::string("ai"), draw.pick(0, 1) == 0);
    saved.sparse ? save(*saved.sparse, path) : save(saved.dense.value(), path);
    saved.sparse.reset();
    saved.dense.reset();
    if (draw.pick(0, 1) == 0) {
      saved.sparse = load<SparseTensor<double>>(draw.grid(), path);
    } else {
      saved.dense = load<Tensor<double>>(draw.grid(), path);
    }
    ASSERT_TRUE(saved.is_right()) << draw.text << path;
  }
  const Grid grid(MPI_COMM_WORLD);
  save(listed(Layout::sparse(grid, {9, 9, 9}), {8, 0, 1, 2, 4, 6}, {0.1, -3}), folder + "/a.tns");
  EXPECT_EQ(contents_of(folder + "/a.tns"), "3 5 7 -3\n9 1 2 0.1\n");
  EXPECT_EQ(entries_of(load<SparseTensor<int>>(grid, folder + "/a.tns")),
            (Entries{{{2, 4, 6}, -3}}));
  MPI_Barrier(MPI_COMM_WORLD);
}

}  // namespace
}  // namespace redist::testing

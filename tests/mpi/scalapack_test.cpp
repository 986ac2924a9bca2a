// redist_p?gemr2d against the real ScaLAPACK.
#include "redist/scalapack.h"

#include <array>
#include <numeric>

#include "c/blacs.h"
#include "mpi/world.hpp"
#include "support/expect_error.hpp"

using Gemr2d = void(const int*, const int*, const void*, const int*, const int*, const int*, void*,
                    const int*, const int*, const int*, const int*);
extern "C" Gemr2d psgemr2d_, pdgemr2d_, pcgemr2d_, pzgemr2d_, pigemr2d_;
extern "C" Gemr2d redist_psgemr2d_, redist_pdgemr2d_, redist_pcgemr2d_, redist_pzgemr2d_,
    redist_pigemr2d_;

namespace redist::testing {
namespace {

/// A BLACS grid on these ranks of the world.
struct Context {
  int handle = Csys2blacs_handle(MPI_COMM_WORLD);
  int rows;
  int columns;

  Context(const Pick& pick, std::vector<int> ranks, bool all) {
    if (!all) ranks.resize(pick(1, count_of(ranks)));
    for (rows = pick(1, count_of(ranks)); count_of(ranks) % rows != 0;) --rows;
    columns = count_of(ranks) / rows;
    Cblacs_gridmap(&handle, ranks.data(), rows, rows, columns);
  }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() {
    if (handle >= 0) Cblacs_gridexit(handle);
  }
};

struct Matrix {
  std::array<int, 9> descriptor;
  std::array<int, 2> first;
  std::vector<char> bytes;

  Matrix(const Pick& pick, const Context& context, int m, int n, int size, int seed)
      : first{pick(1, 12), pick(1, 12)} {
    descriptor = {
        1,          context.handle, first[0] - 1 + m + pick(0, 9), first[1] - 1 + n + pick(0, 9),
        pick(1, 9), pick(1, 9),     pick(0, context.rows - 1),     pick(0, context.columns - 1),
        0};
    if (context.handle < 0) {
      // Outside the grid, nothing but the context may be looked at.
      descriptor = {-9, -1, -9, -9, -9, -9, -9, -9, -9};
      first = {-9, -9};
      return;
    }
    std::array<int, 2> grid{};
    std::array<int, 2> place{};
    Cblacs_gridinfo(context.handle, &grid[0], &grid[1], &place[0], &place[1]);
    const auto local = [&](int mode) {
      return numroc_(&descriptor[2 + mode], &descriptor[4 + mode], &place[mode],
                     &descriptor[6 + mode], &grid[mode]);
    };
    const Pick own = seeded(seed * 100 + world_rank());
    descriptor[8] = std::max(local(0), 1) + own(0, 3);
    bytes.resize(static_cast<std::size_t>(descriptor[8]) * local(1) * size);
    // Small bytes make no NaN, which ScaLAPACK might not copy bit for bit.
    for (char& byte : bytes) byte = static_cast<char>(own(1, 100));
  }
};

TEST(Scalapack, GivesIdenticalBytesOnRandomDescriptors) {
  const std::array<std::tuple<Gemr2d*, Gemr2d*, int>, 5> routines{
      {{psgemr2d_, redist_psgemr2d_, 4},
       {pdgemr2d_, redist_pdgemr2d_, 8},
       {pcgemr2d_, redist_pcgemr2d_, 8},
       {pzgemr2d_, redist_pzgemr2d_, 16},
       {pigemr2d_, redist_pigemr2d_, 4}}};
  int changed = 0;
  for (int seed = 0; seed < cases(200); ++seed) {
    const Deadline deadline("ScaLAPACK, seed " + std::to_string(seed));
    const Pick pick = seeded(seed * 100 + world_size());
    std::vector<int> ranks = any_permutation(pick, world_size());
    ranks.resize(pick(0, 2) > 0 ? world_size() : pick(1, world_size()));
    const auto shuffled = [&] {
      std::vector<int> result = any_permutation(pick, count_of(ranks));
      for (int& rank : result) rank = ranks[rank];
      return result;
    };
    const Context all(pick, shuffled(), true);
    const Context here(pick, shuffled(), false);
    const Context there(pick, shuffled(), false);
    const auto& [theirs, ours, size] = routines[seed % 5];
    const int m = pick(0, 50);
    const int n = pick(0, 50);
    const Matrix a(pick, here, m, n, size, seed);
    Matrix expected(pick, there, m, n, size, -seed - 1);
    Matrix b = expected;
    const std::vector<char> before = b.bytes;
    for (const auto& [routine, target] : {std::pair{theirs, &expected}, {ours, &b}}) {
      if (all.handle < 0) continue;
      routine(&m, &n, a.bytes.data(), &a.first[0], &a.first[1], a.descriptor.data(),
              target->bytes.data(), &target->first[0], &target->first[1], target->descriptor.data(),
              &all.handle);
    }
    ASSERT_TRUE(on_all_ranks(b.bytes == expected.bytes)) << "seed " << seed;
    changed += on_all_ranks(b.bytes == before) ? 0 : 1;
  }
  EXPECT_GT(changed, cases(200) / 2);
}

/// Copies 10 x 10 elements in blocks of 2 to blocks of 3, and compares that with ScaLAPACK's
/// result.
bool copies_right(int context, int from, int to, int first_row = 1) {
  std::vector<double> a(400);
  std::iota(a.begin(), a.end(), 1000 * world_rank());
  const std::array<int, 9> source{1, from, 20, 20, 2, 2, 0, 0, 20};
  const std::array<int, 9> target{1, to, 20, 20, 3, 3, 0, 0, 20};
  const int ten = 10;
  const int one = 1;
  std::array results{std::vector<double>(400), std::vector<double>(400)};
  const std::array routines{pdgemr2d_, redist_pdgemr2d_};
  for (const int which : {0, 1}) {
    mpi_calls()["Alltoall"] = 0;
    routines[which](&ten, &ten, a.data(), &first_row, &one, source.data(), results[which].data(),
                    &one, &one, target.data(), &context);
  }
  return on_all_ranks(results[0] == results[1]);
}

int new_context(const char* order, int rows) {
  int context = Csys2blacs_handle(MPI_COMM_WORLD);
  Cblacs_gridinit(&context, order, rows, world_size() / rows);
  return context;
}

TEST(Scalapack, KeepsPlansButNotByTheNumbersOfContexts) {
  const Deadline deadline("kept plans");
  const int all = new_context("Row", 1);
  const int first = new_context("Row", world_size());
  EXPECT_TRUE(copies_right(all, all, first));
  EXPECT_GT(mpi_calls()["Alltoall"], 0);
  EXPECT_TRUE(copies_right(all, all, first, 2));
  EXPECT_TRUE(copies_right(all, all, first));
  EXPECT_EQ(mpi_calls()["Alltoall"], 0);
  Cblacs_gridexit(first);
  for (const char* order : {"Row", "Column"}) {
    const int again = new_context(order, world_size() % 2 == 0 ? 2 : 1);
    EXPECT_EQ(again, first);
    EXPECT_TRUE(copies_right(all, all, again));
    EXPECT_TRUE(copies_right(again, again, all));
    Cblacs_gridexit(again);
  }
  Cblacs_gridexit(all);
}

TEST(Scalapack, WhatIsKeptGoesWithItsContext) {
  const Deadline deadline("freed contexts");
  const int before = mapped_segments();
  const int rows = new_context("Row", world_size());
  const int columns = new_context("Row", 1);
  EXPECT_TRUE(copies_right(columns, rows, columns));
  if (world_size() > 1 && world_is_one_node()) {
    EXPECT_GT(mapped_segments(), before);
  }
  Cblacs_gridexit(columns);
  Cblacs_gridexit(rows);
  EXPECT_EQ(mapped_segments(), before);
}

TEST(Scalapack, ReturnsAStatusOnAllRanksWhereScalapackAborts) {
  const Deadline deadline("bad descriptors");
  int context = Csys2blacs_handle(MPI_COMM_WORLD);
  Cblacs_gridinit(&context, "Row", 1, world_size());
  std::vector<double> a(100);
  std::vector<double> b(100);
  const auto error = [&](int entry, int value, bool everywhere) {
    const std::array<int, 9> good{1, context, 10, 10, 2, 2, 0, 0, 10};
    std::array<int, 9> bad = good;
    if (everywhere || world_rank() == 0) bad[entry] = value;
    const int ten = 10;
    const int one = 1;
    EXPECT_EQ(redist_pdgemr2d(&ten, &ten, a.data(), &one, &one, good.data(), b.data(), &one, &one,
                              bad.data(), &context),
              REDIST_BAD_INPUT);
    return std::string(redist_last_error());
  };
  EXPECT_TRUE(
      mentions(error(2, 9, true), "matrix B: 10 x 10 elements at (1, 1) do not fit its 9 x 10"));
  EXPECT_TRUE(mentions(error(4, 0, true), "block sizes"));
  EXPECT_TRUE(mentions(error(6, 1, true), "RSRC or CSRC"));
  EXPECT_TRUE(mentions(error(8, 9, false), "LLD is 9"));
  EXPECT_TRUE(mentions(error(1, -1, false), "its grid"));
  EXPECT_TRUE(mentions(error(5, -3, false), world_size() > 1 ? "disagree" : "block sizes"));
  Cblacs_gridexit(context);
}

}  // namespace
}  // namespace redist::testing

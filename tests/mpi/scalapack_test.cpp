// redist_p?gemr2d against the real ScaLAPACK.
#include "redist/scalapack.h"

#include <array>
#include <numeric>

#include "mpi/blacs_matrices.hpp"
#include "support/expect_error.hpp"

using redist::testing::Gemr2d;
extern "C" Gemr2d psgemr2d_, pdgemr2d_, pcgemr2d_, pzgemr2d_, pigemr2d_;
extern "C" Gemr2d redist_psgemr2d_, redist_pdgemr2d_, redist_pcgemr2d_, redist_pzgemr2d_,
    redist_pigemr2d_;

namespace redist::testing {
namespace {

TEST(Scalapack, GivesIdenticalBytesOnRandomDescriptors) {
  expect_identical_copies({{psgemr2d_, redist_psgemr2d_, 4},
                           {pdgemr2d_, redist_pdgemr2d_, 8},
                           {pcgemr2d_, redist_pcgemr2d_, 8},
                           {pzgemr2d_, redist_pzgemr2d_, 16},
                           {pigemr2d_, redist_pigemr2d_, 4}});
}

/// Copies, by default enough for the engine, from blocks of 2 to blocks of 3, and compares that
/// with ScaLAPACK's result.
bool copies_right(int context, int from, int to, int first_row = 1, int size = 990) {
  std::vector<double> a(std::size_t{1000} * (size + 10));
  std::iota(a.begin(), a.end(), 1e6 * world_rank());
  const std::array<int, 9> source{1, from, 1000, 1000, 2, 2, 0, 0, 1000};
  const std::array<int, 9> target{1, to, 1000, 1000, 3, 3, 0, 0, 1000};
  const int one = 1;
  std::array results{std::vector<double>(a.size()), std::vector<double>(a.size())};
  const std::array routines{pdgemr2d_, redist_pdgemr2d_};
  for (const int which : {0, 1}) {
    mpi_calls()["Alltoall"] = 0;
    routines[which](&size, &size, a.data(), &first_row, &one, source.data(), results[which].data(),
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
  EXPECT_EQ(mpi_calls()["Alltoall"] > 0, world_size() > 1);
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

TEST(Scalapack, ASmallCallGetsAPlanOnlyOnceItIsFrequent) {
  if (world_size() == 1) GTEST_SKIP();
  const Deadline deadline("frequent calls");
  const int rows = new_context("Row", world_size());
  const int columns = new_context("Row", 1);
  for (int call = 1; call <= 101; ++call) {
    EXPECT_TRUE(copies_right(columns, rows, columns, 1, 10));
    EXPECT_EQ(mpi_calls()["Alltoall"] > 0, call == 100) << call;
  }
  Cblacs_gridexit(columns);
  Cblacs_gridexit(rows);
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

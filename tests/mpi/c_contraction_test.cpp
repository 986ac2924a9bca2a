#include "mpi/world.hpp"
#include "redist/redist.h"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

TEST(CContraction, ScalesAddsAndMixesTypes) {
  const Deadline deadline("contraction from C");
  const int ranks = world_size();
  redist_grid* grid = nullptr;
  std::array<redist_layout*, 2> layouts{};
  std::array<redist_tensor*, 3> tensors{};
  redist_grid_create(MPI_COMM_WORLD, 1, &ranks, nullptr, &grid);
  redist_layout_create(grid, 2, Shape{ranks, 2}.data(), "[(0),()]", &layouts[0]);
  redist_layout_create(grid, 2, Shape{2, 2}.data(), "[(),()]", &layouts[1]);
  const auto rank = static_cast<float>(world_rank());
  std::array<float, 4> a{1, -9, rank, -9};
  std::array<std::int32_t, 2> b{2, 3};
  std::array<double, 4> c{1, 2, 3, 4};
  redist_tensor_borrow(layouts[0], REDIST_FLOAT, a.data(), Shape{1, 2}.data(), nullptr,
                       &tensors[0]);
  redist_tensor_borrow(layouts[0], REDIST_INT32, b.data(), nullptr, nullptr, &tensors[1]);
  redist_tensor_borrow(layouts[1], REDIST_DOUBLE, c.data(), nullptr, nullptr, &tensors[2]);

  const double alpha = 2;
  const double beta = 10;
  const auto contract = [&](const char* subscripts) {
    return redist_contract(subscripts, 2, tensors.data(), tensors[2], &alpha, &beta, nullptr);
  };
  ASSERT_EQ(contract("ki,kj->ij"), REDIST_SUCCESS) << redist_last_error();
  const double sum = ranks * (ranks - 1) / 2.0;
  const std::array<double, 4> expected{10 + 4.0 * ranks, 20 + 4 * sum, 30 + 6.0 * ranks,
                                       40 + 6 * sum};
  EXPECT_EQ(c, expected);
  EXPECT_EQ(contract("kil,kj->ij"), REDIST_BAD_INPUT);
  EXPECT_EQ(contract("ki,kj->i"), REDIST_BAD_INPUT);
  EXPECT_EQ(c, expected);

  redist_grid_free(grid);
  for (redist_layout* layout : layouts) redist_layout_free(layout);
  for (redist_tensor* tensor : tensors) redist_tensor_free(tensor);
}

}  // namespace
}  // namespace redist::testing

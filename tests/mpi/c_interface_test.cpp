#include <complex>

#include "mpi/world.hpp"
#include "redist/redist.h"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

class CInterface : public ::testing::Test {
 protected:
  void SetUp() override {
    const int ranks = world_size();
    ASSERT_EQ(redist_grid_create_fortran(MPI_Comm_c2f(MPI_COMM_WORLD), 1, &ranks, nullptr, &grid),
              REDIST_SUCCESS);
    ASSERT_EQ(redist_layout_create(grid, 2, Shape{20, 30}.data(), "[(0),()]", &rows),
              REDIST_SUCCESS);
    ASSERT_EQ(redist_layout_create(grid, 2, Shape{30, 20}.data(), "[(),()]", &transposed),
              REDIST_SUCCESS);
    ASSERT_EQ(redist_options_create(&options), REDIST_SUCCESS);
  }

  void TearDown() override {
    redist_grid_free(grid);
    redist_layout_free(rows);
    redist_layout_free(transposed);
    redist_options_free(options);
    redist_plan_free(plan);
  }

  static ::testing::AssertionResult is_refused(int status, const std::string& cause) {
    return status == REDIST_BAD_INPUT ? mentions(redist_last_error(), cause)
                                      : ::testing::AssertionFailure() << "status " << status;
  }

  Deadline deadline{"the C interface"};
  redist_grid* grid = nullptr;
  redist_layout* rows = nullptr;
  redist_layout* transposed = nullptr;
  redist_options* options = nullptr;
  redist_plan* plan = nullptr;
};

TEST_F(CInterface, ReducesWithANamedMonoidOrTheCallers) {
  redist_layout* column = nullptr;
  ASSERT_EQ(redist_layout_create(grid, 1, Shape{30}.data(), "[()]", &column), REDIST_SUCCESS);
  Index count = 0;
  redist_layout_local_size(rows, &count);
  std::vector<std::uint16_t> source(count);
  for (Index local = 0, row = 0; local < count; ++local) {
    redist_layout_global_index(rows, 0, local % (count / 30), &row);
    source[local] = static_cast<std::uint16_t>(row + 1);
  }
  const auto reduced = [&](Index type) {
    std::vector<std::uint16_t> target(30);
    redist_plan_free(plan);
    EXPECT_EQ(redist_plan_create(rows, column, type, options, &plan), REDIST_SUCCESS);
    redist_plan_run(plan, source.data(), nullptr, target.data(), nullptr, nullptr, nullptr);
    return target;
  };
  redist_options_set(options, "sum", "0");
  EXPECT_TRUE(is_refused(redist_options_set(options, "reduce", "mean"), "no monoid 'mean'"));
  redist_options_set(options, "reduce", "max");
  EXPECT_EQ(reduced(REDIST_UINT16), std::vector<std::uint16_t>(30, 20));

  const std::uint16_t zero = 0;
  int modulus = 100;
  const auto add = [](Index length, const void* x, const void* y, void* sums, void* context) {
    for (Index i = 0; i < length; ++i) {
      const int sum =
          static_cast<const std::uint16_t*>(x)[i] + static_cast<const std::uint16_t*>(y)[i];
      static_cast<std::uint16_t*>(sums)[i] =
          static_cast<std::uint16_t>(sum % *static_cast<int*>(context));
    }
  };
  ASSERT_EQ(redist_options_set_monoid(options, 2, &zero, add, &modulus), REDIST_SUCCESS);
  EXPECT_EQ(reduced(2), std::vector<std::uint16_t>(30, 210 % 100));
  redist_plan* other = nullptr;
  EXPECT_TRUE(
      is_refused(redist_plan_create(rows, column, REDIST_FLOAT, options, &other), "of 2 bytes"));
  redist_layout_free(column);
}

TEST_F(CInterface, RunsAndStartsAConjugateTranspose) {
  using Complex = std::complex<float>;
  Shape extents(2);
  redist_layout_local_shape(rows, extents.data());
  std::vector<Complex> a;
  for (Index at = 0, i = 0; at < extents[0] * extents[1]; ++at) {
    redist_layout_global_index(rows, 0, at % extents[0], &i);
    a.emplace_back(i, at / extents[0]);
  }
  redist_options_set(options, "permute", "1,0");
  redist_options_set(options, "conjugate", "true");
  ASSERT_EQ(redist_plan_create(rows, transposed, REDIST_FLOAT_COMPLEX, options, &plan),
            REDIST_SUCCESS);
  std::vector<Complex> b(600);
  EXPECT_EQ(redist_plan_run(plan, a.data(), nullptr, b.data(), nullptr, nullptr, nullptr),
            REDIST_SUCCESS);
  const Complex beta = 2;
  redist_transfer* transfer = nullptr;
  EXPECT_EQ(redist_plan_start(plan, a.data(), nullptr, b.data(), Shape{1, 30}.data(), nullptr,
                              &beta, &transfer),
            REDIST_SUCCESS);
  EXPECT_EQ(redist_transfer_wait(transfer), REDIST_SUCCESS);
  int finished = 0;
  redist_transfer_test(transfer, &finished);
  EXPECT_EQ(finished, 1);
  redist_transfer_free(transfer);
  for (int i = 0; i < 20; ++i) {
    for (int j = 0; j < 30; ++j)
      EXPECT_EQ(b[j + 30 * i], Complex(static_cast<float>(3 * i), static_cast<float>(-3 * j)));
  }

  const char* collective = nullptr;
  int over = 0;
  if (world_size() == 1) return;
  EXPECT_EQ(redist_plan_step(plan, 0, &collective, &over, nullptr, nullptr), REDIST_SUCCESS);
  EXPECT_STRNE(collective, "local");
  EXPECT_EQ(over, 1);
}

TEST_F(CInterface, AnswersQueriesAndAccessesElements) {
  Index size = 0;
  Index local = 0;
  int owner = -1;
  redist_layout_local_size(rows, &size);
  redist_layout_local_index(rows, 0, 13, &local);
  redist_layout_owner(rows, Shape{13, 4}.data(), &owner);
  EXPECT_EQ(owner, 13 % world_size());
  EXPECT_EQ(local, owner == world_rank() ? 13 / world_size() : -1);

  std::vector<std::int32_t> tile(size);
  const Index key = 13 + 20 * 4;
  std::int32_t value = 5;
  redist_write_elements(rows, REDIST_INT32, tile.data(), nullptr, 1, &key, &value);
  redist_accumulate_elements(rows, REDIST_INT32, tile.data(), nullptr, 1, &key, &value);
  redist_read_elements(rows, 4, tile.data(), nullptr, 1, &key, &value);
  EXPECT_EQ(value, 5 + 5 * world_size());
}

TEST_F(CInterface, RelabelsAndPlaces) {
  const Shape shape{Index{4} * world_size(), 4};
  std::array<redist_layout*, 3> layouts{};
  redist_layout_create(grid, 2, shape.data(), "[(0),()]", &layouts[0]);
  redist_layout_create(grid, 2, shape.data(), "[(0)+1,()]", &layouts[1]);
  ASSERT_EQ(redist_relabel(layouts[0], layouts[1], nullptr, &layouts[2]), REDIST_SUCCESS);
  Index first = -1;
  redist_layout_global_index(layouts[2], 0, 0, &first);
  EXPECT_EQ(first, world_rank());

  // With a node for each rank, every element leaves its node however they are seated.
  redist_options_set(options, "ranks_per_node", "1");
  const double weight = 3;
  std::array<double, 2> volumes{};
  redist_grid* placed = nullptr;
  ASSERT_EQ(redist_place_on_nodes(1, &layouts[0], &layouts[1], &options, &weight, &placed,
                                  volumes.data()),
            REDIST_SUCCESS);
  EXPECT_EQ(volumes[1], world_size() > 1 ? weight * 16 * world_size() : 0);
  redist_grid_free(placed);
  for (redist_layout* layout : layouts) redist_layout_free(layout);
}

TEST_F(CInterface, GivesStatusesAndMessagesInsteadOfExceptions) {
  redist_layout* layout = rows;
  EXPECT_TRUE(is_refused(redist_layout_create(grid, 1, Shape{5}.data(), "[(7)]", &layout),
                         "has no mode 7"));
  EXPECT_EQ(layout, nullptr);
  EXPECT_TRUE(is_refused(redist_layout_create(grid, 1, Shape{5}.data(), nullptr, &layout),
                         "'distribution' is NULL"));
  EXPECT_TRUE(
      is_refused(redist_layout_create(grid, -1, nullptr, "[]", &layout), "cannot have -1 entries"));
  EXPECT_TRUE(is_refused(redist_options_set(options, "colour", "red"), "is none of: conjugate"));
  EXPECT_TRUE(is_refused(redist_options_set(options, "threads", "2.5"), "not a whole number"));
  EXPECT_TRUE(is_refused(redist_plan_create(rows, transposed, REDIST_DOUBLE, nullptr, &plan),
                         "shape 30x20"));
  EXPECT_TRUE(
      is_refused(redist_plan_create(rows, rows, 0, nullptr, &plan), "neither an element type"));
  EXPECT_TRUE(
      is_refused(redist_plan_run(nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr),
                 "'plan' is NULL"));
  ASSERT_EQ(redist_plan_create(rows, rows, 3, nullptr, &plan), REDIST_SUCCESS);
  std::vector<char> bytes(4000);
  EXPECT_TRUE(
      is_refused(redist_plan_run(plan, bytes.data(), nullptr, &bytes[2000], nullptr, "ab", nullptr),
                 "cannot be scaled"));
  EXPECT_TRUE(
      is_refused(redist_plan_step(plan, 9, nullptr, nullptr, nullptr, nullptr), "no step 9"));
}

}  // namespace
}  // namespace redist::testing

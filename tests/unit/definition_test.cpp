// redist-run --check must be able to fail.
#include "definition.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "layout/notation.hpp"
#include "sparse_definition.hpp"
#include "support/scratch.hpp"

namespace redist::cli {
namespace {

using detail::Shape;

/// Checks rank 1's tile of `target` on mesh 2, where the source is [[0,1,2],[3,4,5]] as doubles.
CheckResult check(const std::string& target, const Shape& shape, const Options& options,
                  const std::vector<double>& tile) {
  const detail::Mesh mesh({2});
  double value = 0;
  const auto elements = [&](Index number) {
    value = static_cast<double>(number);
    return reinterpret_cast<const std::byte*>(&value);
  };
  return check_tile(
      {.shape = {2, 3}}, elements, options,
      HeldIndices(mesh, 1, detail::parse_distribution(target, mesh), {.shape = shape}),
      [&](Index place) { return reinterpret_cast<const std::byte*>(&tile[place]); },
      detail::count_of(tile));
}

TEST(Check, AcceptsRightTiles) {
  EXPECT_EQ(check("[(0),()]", {2, 3}, {}, {3, 4, 5}).wrong, 0);
  EXPECT_EQ(check("[(0),()]", {3, 2}, {.permute = {1, 0}}, {1, 4}).wrong, 0);
  EXPECT_EQ(check("[(0)]", {2}, {.sum = {1}}, {std::nextafter(12.0, 13.0)}).wrong, 0);
}

TEST(Check, FindsTheFirstWrongElement) {
  const CheckResult result = check("[(0),()]", {2, 3}, {}, {3, 5, 4});
  EXPECT_EQ(result.wrong, 2);
  EXPECT_EQ(result.first_wrong, (Shape{1, 1}));
  EXPECT_EQ(check("[(0)]", {2}, {.sum = {1}}, {12.000001}).wrong, 1);
  EXPECT_EQ(check("[(0)]", {2}, {.sum = {1}}, {std::nan("")}).wrong, 1);
}

TEST(Check, FindsTilesOfTheWrongSize) {
  EXPECT_EQ(check("[(0),()]", {2, 3}, {}, {3, 4}).wrong, 1);
  EXPECT_EQ(check("[(0),()]", {2, 3}, {}, {3, 4, 5, 6}).wrong, 1);
}

TEST(Definition, NoticesAWrongMissingOrForeignNonzero) {
  const testing::Scratch folder;
  const std::string path = folder.write("a.tns", "1 2\n3 4\n3 1\n2 7\n");
  const detail::NpyHeader source{.shape = {3}};
  const detail::Mesh mesh({2});
  const cli::HeldIndices held(mesh, 0, detail::parse_distribution("[(0)]", mesh), source);
  const auto wrong_among = [&](const std::map<detail::Index, double>& entries) {
    detail::Nonzeros tile(1, sizeof(double), 3);
    for (const auto& [index, value] : entries) tile.append(&index, &value);
    const double zero = 0;
    return cli::check_nonzeros(path, source, {}, held, tile, &zero, "sum").wrong;
  };
  EXPECT_EQ(wrong_among({{0, 2}, {2, 5}}), 0);
  EXPECT_EQ(wrong_among({{0, 2}, {2, 4}}), 1);
  EXPECT_EQ(wrong_among({{2, 5}}), 1);
  EXPECT_EQ(wrong_among({{0, 2}, {1, 7}, {2, 5}}), 1);
}

}  // namespace
}  // namespace redist::cli

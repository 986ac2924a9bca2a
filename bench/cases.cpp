#include "cases.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "layout/distribution.hpp"

namespace redist::bench {
namespace {

std::string spell(const Storage& storage, std::string_view side) {
  if (!storage.row_major && storage.padding == 0) return "";
  return fmt::format(", {}{}{}", storage.row_major ? "row-major " : "",
                     storage.padding > 0 ? "padded " : "", side);
}

}  // namespace

std::string Case::text() const {
  return fmt::format(
      "{}->{}{}, {} of {} B{}{}{}{}", from, to,
      mesh.empty() ? "" : fmt::format(" on {}", fmt::join(mesh, "x")), detail::to_string(shape),
      element_size, options.sum.empty() ? "" : ", sum " + detail::to_string(options.sum),
      options.permute.empty() ? "" : ", permute " + detail::to_string(options.permute),
      spell(source, "source"), spell(target, "target"));
}

std::vector<Case> standard_cases(int ranks, double scale) {
  const auto longer = [&](Index extent) {
    return std::max<Index>(std::llround(static_cast<double>(extent) * scale), 1);
  };
  const Shape matrix{4096, longer(4096)};
  const Shape cube{64, 64, 64, longer(64)};
  const Shape odd{61, 67, 59, longer(71)};
  const std::string first = "[(0),(),(),()]";
  const std::string third = "[(),(),(0),()]";
  const std::string whole = "[(),(),(),()]";
  std::vector<Case> cases{
      {"R1", "[(0),()]", "[(),(0)]", matrix},
      {"R1-back", "[(),(0)]", "[(0),()]", matrix},
      {"R2", "[(0):32,()]", "[(0):128,()]", matrix},
      {"R3", "[(),(0):block]", "[(),(0):block]", matrix, 8, {.permute = {1, 0}}},
      {"R4-3120", whole, whole, cube, 8, {.permute = {3, 1, 2, 0}}, true},
      {"R4-1032", whole, whole, cube, 8, {.permute = {1, 0, 3, 2}}, true},
      {"R5", first, third, odd},
      {"R5-float", first, third, odd, 4},
      {"R5-complex", first, third, odd, 16},
      {"R6-allgather", "[(0),()]", "[(),()]", matrix},
      {"R6-reduce", "[(),(),(0)]", "[(0),()]", {matrix[0], matrix[1], ranks}, 8, {.sum = {2}}},
      {"R7", "[(0),()]", "[(),(0)]", {64, 64}, 8, {}, false, 1000},
  };
  for (const Index n : {16, 64, 256, 1024, 4096}) {
    cases.push_back({.name = fmt::format("R8-{}", n),
                     .from = "[(0):32,()]",
                     .to = "[(),(0):32]",
                     .shape = {n, n < 1024 ? n : std::max(longer(n), 2 * kOffsets)},
                     .calls = n < 1024 ? 200 : 1,
                     .single_calls = true});
  }
  return cases;
}

}  // namespace redist::bench

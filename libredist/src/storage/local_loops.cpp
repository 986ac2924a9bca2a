#include "storage/local_loops.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace redist::detail {
namespace {

constexpr Index kLargestBlasNumber = std::numeric_limits<int>::max();
// In seconds, as one core of a server takes them.
constexpr double kCall = 1.5e-7;
constexpr double kBlockedCall = 1e-6;
constexpr double kPackedByte = 6e-11;
constexpr double kRow = 2.5e-8;
constexpr double kContiguousPoint = 6e-10;
constexpr double kStridedPoint = 2e-9;
constexpr double kCachedBytes = 16 << 20;
/// GEMM passes over its target once for this many terms.
constexpr double kPanel = 256;
/// About what a micro-kernel computes, however little is wanted.
constexpr double kPanelRows = 32;
constexpr double kPanelColumns = 4;

/// Joins the axes that continue each other in all their tensors.
void fuse(std::vector<LocalAxis>& axes) {
  std::erase_if(axes, [](const LocalAxis& axis) { return axis.extent == 1; });
  const auto key = [](const LocalAxis& axis) { return std::pair(axis.group, axis.strides); };
  std::sort(axes.begin(), axes.end(),
            [&](const LocalAxis& a, const LocalAxis& b) { return key(a) < key(b); });
  for (std::size_t next = 1; next < axes.size();) {
    LocalAxis& last = axes[next - 1];
    bool continues = last.group == axes[next].group &&
                     saturating_product(last.extent, axes[next].extent) <= kLargestBlasNumber;
    for (int tensor = 0; tensor < 3; ++tensor)
      continues &= axes[next].strides[tensor] == last.strides[tensor] * last.extent;
    if (continues) {
      last.extent *= axes[next].extent;
      axes.erase(axes.begin() + static_cast<int>(next));
    } else {
      ++next;
    }
  }
}

bool is_blas_matrix(const LocalAxis& a, const LocalAxis& b, int tensor) {
  const auto fits = [&](const LocalAxis& axis) {
    return axis.extent == 1 || (axis.strides[tensor] > 0 &&
                                std::max(axis.extent, axis.strides[tensor]) <= kLargestBlasNumber);
  };
  const auto leads = [&](const LocalAxis& fast, const LocalAxis& slow) {
    return fast.extent == 1 || (fast.strides[tensor] == 1 && slow.strides[tensor] >= fast.extent);
  };
  return fits(a) && fits(b) && (leads(a, b) || leads(b, a));
}

double seconds_a_point_in_gemm(const LocalAxis& rows, const LocalAxis& columns,
                               const LocalAxis& terms, const LocalPrices& prices) {
  const auto m = static_cast<double>(rows.extent);
  const auto n = static_cast<double>(columns.extent);
  const auto k = static_cast<double>(terms.extent);
  // Matrices whose elements lie apart waste most of each cache line, and large ones are in no
  // cache.
  const auto spread = [&](const LocalAxis& a, const LocalAxis& b, int tensor) {
    const auto size = static_cast<double>(a.extent) * static_cast<double>(b.extent);
    if (size > 1 && a.strides[tensor] != 1 && b.strides[tensor] != 1) return 6;
    return tensor != kTensorC && size * prices.element_size > kCachedBytes ? 3 : 1;
  };
  const double packed = spread(rows, terms, 1) / n + spread(terms, columns, 2) / m +
                        2 * spread(rows, columns, 0) / std::min(k, kPanel);
  const double packing = packed * prices.element_size * kPackedByte;
  if (prices.uses_blas) return prices.seconds_a_point + packing + kCall / (m * n * k);
  const auto padded = [](double extent, double width) {
    return std::ceil(extent / width) * width / extent;
  };
  return prices.seconds_a_point * padded(std::max(m, n), kPanelRows) *
             padded(std::min(m, n), kPanelColumns) +
         packing + kBlockedCall / (m * n * k);
}

double seconds_a_point_in_row(const LocalAxis& row) {
  const auto strided = std::count_if(row.strides.begin(), row.strides.end(),
                                     [](Index stride) { return stride > 1 || stride < 0; });
  return kContiguousPoint * (row.strides[0] == 0 ? 2 : 1) +
         kStridedPoint * static_cast<double>(strided) + kRow / static_cast<double>(row.extent);
}

}  // namespace

double seconds_a_point(Index m, Index n, Index k, const LocalPrices& prices) {
  return std::min(seconds_a_point_in_gemm({m, {1, 1, 0}}, {n, {m, 0, k}}, {k, {0, m, 1}}, prices),
                  prices.seconds_a_point + kStridedPoint);
}

LocalLoops arrange_loops(std::vector<LocalAxis> axes, const LocalPrices& prices) {
  double points = 1;
  for (const LocalAxis& axis : axes) points *= static_cast<double>(axis.extent);
  fuse(axes);
  if (axes.empty()) axes.emplace_back();
  if (points == 0) return {.m = {}, .n = {}, .k = {}, .loops = axes};
  std::stable_sort(axes.begin(), axes.end(), [&](const LocalAxis& a, const LocalAxis& b) {
    return a.longest_stride() < b.longest_stride();
  });
  const auto row =
      std::min_element(axes.begin(), axes.end(), [](const LocalAxis& a, const LocalAxis& b) {
        return seconds_a_point_in_row(a) < seconds_a_point_in_row(b);
      });
  std::rotate(axes.begin(), row, row + 1);
  LocalLoops best{.m = {},
                  .n = {},
                  .k = {},
                  .loops = axes,
                  .seconds = points * seconds_a_point_in_row(axes[0])};
  if (prices.seconds_a_point == 0) return best;

  const LocalAxis none;
  const auto choices = [&](int group) {
    std::vector<const LocalAxis*> result{&none};
    for (const LocalAxis& axis : axes) {
      if (axis.group == group) result.push_back(&axis);
    }
    return result;
  };
  for (const LocalAxis* m : choices(kRows)) {
    for (const LocalAxis* n : choices(kColumns)) {
      for (const LocalAxis* k : choices(kSummed)) {
        if (prices.uses_blas &&
            !(is_blas_matrix(*m, *n, kTensorC) && is_blas_matrix(*m, *k, kTensorA) &&
              is_blas_matrix(*k, *n, kTensorB)))
          continue;
        const double seconds = points * seconds_a_point_in_gemm(*m, *n, *k, prices);
        if (seconds >= best.seconds) continue;
        best = {true, *m, *n, *k, {}, seconds};
        for (const LocalAxis& axis : axes) {
          if (&axis != m && &axis != n && &axis != k) best.loops.push_back(axis);
        }
      }
    }
  }
  return best;
}

}  // namespace redist::detail

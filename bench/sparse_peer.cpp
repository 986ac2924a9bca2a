#include "sparse_cases.hpp"
#ifdef REDIST_BENCH_GRAPHBLAS
#include "graphblas.hpp"
#endif

namespace redist::bench {

#ifdef REDIST_BENCH_GRAPHBLAS
namespace {

using detail::Index;

struct Tuples {
  std::vector<GrB_Index> rows;
  std::vector<GrB_Index> columns;
  std::vector<double> values;
};

GraphblasMatrix built(const MadeMatrix& made, const detail::Communicator& world) {
  GraphblasMatrix matrix = graphblas_matrix(GrB_FP64, made.rows, made.columns);
  on_all_cores(world, [&] {
    Tuples all;
    for (Index row = 0; row < made.rows; ++row) {
      made.row(row, [&](Index column, double value) {
        all.rows.push_back(row);
        all.columns.push_back(column);
        all.values.push_back(value);
      });
    }
    GrB_Matrix_build_FP64(matrix.get(), all.rows.data(), all.columns.data(), all.values.data(),
                          all.values.size(), GrB_PLUS_FP64);
    GrB_Matrix_wait(matrix.get(), GrB_MATERIALIZE);
  });
  return matrix;
}

double checksum_of(const GraphblasMatrix& matrix) {
  GrB_Index count = 0;
  GrB_Matrix_nvals(&count, matrix.get());
  Tuples all{std::vector<GrB_Index>(count), std::vector<GrB_Index>(count),
             std::vector<double>(count)};
  GrB_Matrix_extractTuples_FP64(all.rows.data(), all.columns.data(), all.values.data(), &count,
                                matrix.get());
  double sum = 0;
  for (GrB_Index at = 0; at < count; ++at)
    sum += all.values[at] *
           checksum_weight(static_cast<Index>(all.rows[at]), static_cast<Index>(all.columns[at]));
  return sum;
}

}  // namespace

std::vector<std::pair<Timed, double>> graphblas_products(const MadeMatrix& a, const MadeMatrix& b,
                                                         const detail::Communicator& world) {
  const GraphblasMatrix left = built(a, world);
  const GraphblasMatrix right = built(b, world);
  std::vector<std::pair<Timed, double>> ways;
  // It has other kernels for adding to a target that is full.
  for (int adds = 0; adds < (b.is_dense ? 2 : 1); ++adds) {
    const GraphblasMatrix c = graphblas_matrix(GrB_FP64, a.rows, b.columns);
    const auto multiply = [=, rows = a.rows, columns = b.columns, &world] {
      on_all_cores(world, [&] {
        if (adds != 0)
          GrB_Matrix_assign_FP64(c.get(), nullptr, nullptr, 0, GrB_ALL, rows, GrB_ALL, columns,
                                 nullptr);
        GrB_mxm(c.get(), nullptr, adds != 0 ? GrB_PLUS_FP64 : nullptr, GrB_PLUS_TIMES_SEMIRING_FP64,
                left.get(), right.get(), nullptr);
        GrB_Matrix_wait(c.get(), GrB_MATERIALIZE);
      });
    };
    multiply();
    ways.emplace_back(Timed{adds != 0 ? "GraphBLAS, adding to zeros" : "GraphBLAS", 1, multiply},
                      checksum_of(c));
  }
  return ways;
}
#else
std::vector<std::pair<Timed, double>> graphblas_products(const MadeMatrix&, const MadeMatrix&,
                                                         const detail::Communicator&) {
  return {};
}
#endif

}  // namespace redist::bench

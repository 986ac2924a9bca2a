// The examples of docs/sparse.md: counts the triangles of a wheel, and multiplies by its matrix.
#include <cstdio>
#include <redist/contract.hpp>

namespace {

using redist::Layout;
using redist::SparseTensor;
using redist::Tensor;

bool run(const redist::Grid& grid, int rank, int ranks) {
  const std::int64_t n = 1000;
  // Vertex 0 is the hub, and the others are a ring.
  std::vector<std::int64_t> indices;
  for (std::int64_t vertex = 1 + rank; vertex < n; vertex += ranks) {
    const std::int64_t next = vertex % (n - 1) + 1;
    indices.insert(indices.end(), {0, vertex, vertex, next});
  }
  const std::vector<double> values(indices.size() / 2, 1);

  SparseTensor<double> A(Layout::sparse(grid, {n, n}));
  A.accumulate(indices, values);  // i, j, i, j, ... from any ranks
  A["ij"] += A["ji"];

  Tensor<double> x(Layout(grid, {n})), y(x.layout());
  x["i"] = 1;
  y["i"] = A["ij"] * x["j"];  // sparse times dense

  SparseTensor<double> C(A.layout());
  C["ij"] = A["ij"] * A["ik"] * A["kj"];  // only on the pattern of A
  const double triangles = reduce(C["ij"]) / 6;

  if (rank == 0) std::printf("%g triangles\n", triangles);
  return reduce(y["i"]) == 4 * (n - 1) && triangles == n - 1;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const bool is_right = run(redist::Grid(MPI_COMM_WORLD), rank, ranks);
  MPI_Finalize();
  return is_right ? 0 : 1;
}

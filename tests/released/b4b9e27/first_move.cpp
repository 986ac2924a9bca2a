// Run on 8 ranks: moves a matrix from [(0),(1)] to [(1),(0)], and checks the result.
#include <redist/redist.hpp>

#include <algorithm>
#include <cstdio>

namespace {

/// Gives element (i, j) the value i + j / 1000.
void fill(const redist::Layout& layout, double* tile) {
  const std::vector<std::int64_t> shape = layout.local_shape();
  for (std::int64_t j = 0; j < shape[1]; ++j) {
    for (std::int64_t i = 0; i < shape[0]; ++i) {
      tile[i + j * shape[0]] = static_cast<double>(layout.global_index(0, i)) +
                               static_cast<double>(layout.global_index(1, j)) / 1000;
    }
  }
}

bool run() {
  redist::Grid grid(MPI_COMM_WORLD, {2, 4});
  redist::Layout from(grid, {1000, 800}, "[(0),(1)]");
  redist::Layout to(grid, {1000, 800}, "[(1),(0)]");

  std::vector<double> a(from.local_size()), b(to.local_size());  // your memory
  fill(from, a.data());
  redist::Redistribution<double> move(from, to);  // plans once
  move(a.data(), b.data());                       // runs as often as you like

  redist::Tensor<double> A(from), B(to);  // or let the library own the memory
  fill(from, A.data());
  redist::redistribute(A, B);

  std::vector<double, redist::SharedAllocator<double>> shared(from.local_size());
  fill(from, shared.data());
  move(shared.data(), b.data());  // copies straight from the neighbours' tiles

  // B = 2 * transpose(A) - B, into row-major storage
  redist::Layout transposed(grid, {800, 1000}, "[(0),(1)]");
  std::vector<double> c(transposed.local_size());
  redist::Redistribution<double> transpose(from, transposed, {.permute = {1, 0}});
  transpose({a.data(), {1, from.local_shape()[0]}}, {c.data(), {transposed.local_shape()[1], 1}},
            2.0, -1.0);

  std::vector<double> expected(to.local_size());
  fill(to, expected.data());
  return b == expected && std::equal(b.begin(), b.end(), B.data()) &&
         std::equal(b.begin(), b.end(), c.begin(), [](double x, double y) { return 2 * x == y; });
}

}  // namespace

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  bool right = false;
  try {
    right = run();
  } catch (const redist::Error& error) {
    (void)std::fprintf(stderr, "%s\n", error.what());
  }
  MPI_Finalize();
  return right ? 0 : 1;
}

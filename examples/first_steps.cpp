// Run on 4 ranks: a move, and a contraction.
#include <cstdio>
#include <redist/contract.hpp>

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);

  const redist::Grid grid(MPI_COMM_WORLD, {2, 2});
  redist::Tensor<double> a({grid, {600, 600}, "[(0),(1)]"});
  redist::Tensor<double> rows({grid, {600, 600}, "[(0),()]"});
  a["ij"] = 2;  // or write this rank's tile through a.data()
  redist::redistribute(a, rows);

  redist::Tensor<double> c(a.layout());
  c["ij"] = rows["ik"] * a["kj"];
  const double mean = reduce(c["ij"]) / (600 * 600);
  std::printf("%g\n", mean);

  MPI_Finalize();
  return mean == 2400 ? 0 : 1;
}

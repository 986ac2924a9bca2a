// Multiplies a matrix in a .npy file by its transpose, with little memory.
#include <cstdio>
#include <redist/files.hpp>

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int status = 0;
  try {
    const redist::FileReport report = redist::contract_files(
        MPI_COMM_WORLD, "ik,jk->ij", {"a.npy", "a.npy"}, "c.npy", {.memory_limit = 1 << 20});
    if (rank == 0) std::printf("%.1f MB were read\n", report.counted.read / 1e6);
  } catch (const redist::Error& error) {
    if (rank == 0) std::puts(error.what());
    status = 1;
  }
  MPI_Finalize();
  return status;
}

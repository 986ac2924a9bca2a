// Run on 6 ranks: a ScaLAPACK matrix to Elemental's [MC,MR] and back.
#include <array>
#include <redist/redist.hpp>

extern "C" {
int Csys2blacs_handle(MPI_Comm communicator);
void Cblacs_gridinit(int* context, const char* order, int rows, int columns);
void Cblacs_gridinfo(int context, int* rows, int* columns, int* my_row, int* my_column);
void Cblacs_gridexit(int context);
int numroc_(const int* n, const int* block, const int* process, const int* source,
            const int* processes);
int indxl2g_(const int* local, const int* block, const int* process, const int* source,
             const int* processes);
}

namespace {

bool run(int context) {
  // The matrix as ScaLAPACK has it: M, N; MB, NB; RSRC, CSRC; and a padded leading dimension.
  const std::array extents{100, 80};
  const std::array blocks{8, 4};
  const std::array sources{1, 2};
  std::array<int, 2> sizes{};
  std::array<int, 2> me{};
  Cblacs_gridinfo(context, &sizes[0], &sizes[1], &me[0], &me[1]);
  const auto count = [&](int m) {
    return numroc_(&extents[m], &blocks[m], &me[m], &sources[m], &sizes[m]);
  };
  const auto global = [&](int m, int local) {
    return indxl2g_(&local, &blocks[m], &me[m], &sources[m], &sizes[m]) - 1;
  };
  const int lld = count(0) + 5;
  std::vector<double> a(lld * count(1));
  for (int j = 0; j < count(1); ++j) {
    for (int i = 0; i < count(0); ++i) a[i + lld * j] = global(0, i + 1) + 1000 * global(1, j + 1);
  }

  const redist::Grid blacs = redist::Grid::row_major(MPI_COMM_WORLD, {2, 3});
  const redist::Layout blocked(blacs, {100, 80}, "[(0):8+1,(1):4+2]");
  const redist::Layout cyclic(redist::Grid(MPI_COMM_WORLD, {2, 3}), {100, 80}, "[MC,MR]");
  std::vector<double> b(cyclic.local_size());
  redist::Redistribution<double>(blocked, cyclic)({a.data(), {1, lld}}, b.data());

  std::vector<double> back(a.size());
  redist::Redistribution<double>(cyclic, blocked)(b.data(), {back.data(), {1, lld}});
  return back == a &&
         b[1] == static_cast<double>(cyclic.global_index(0, 1) + 1000 * cyclic.global_index(1, 0));
}

}  // namespace

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  int context = Csys2blacs_handle(MPI_COMM_WORLD);
  Cblacs_gridinit(&context, "Row", 2, 3);
  const bool right = run(context);
  Cblacs_gridexit(context);
  MPI_Finalize();
  return right ? 0 : 1;
}

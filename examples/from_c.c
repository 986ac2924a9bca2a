/* Gathers a block-distributed vector on every rank, through the C interface. */
#include <redist/redist.h>
#include <stdio.h>

static int run(int ranks) {
  const int64_t length = 100;
  double part[100];
  double whole[100];
  int64_t size = 0;
  int64_t first = 0;
  redist_grid* grid = NULL;
  redist_layout* from = NULL;
  redist_layout* to = NULL;
  redist_plan* plan = NULL;

  int failed = redist_grid_create(MPI_COMM_WORLD, 1, &ranks, NULL, &grid) ||
               redist_layout_create(grid, 1, &length, "[(0):block]", &from) ||
               redist_layout_create(grid, 1, &length, "[()]", &to) ||
               redist_plan_create(from, to, REDIST_DOUBLE, NULL, &plan) ||
               redist_layout_local_size(from, &size) ||
               (size > 0 && redist_layout_global_index(from, 0, 0, &first));
  for (int64_t i = 0; i < size; ++i) part[i] = (double)(first + i);
  failed = failed || redist_plan_run(plan, part, NULL, whole, NULL, NULL, NULL);
  if (failed) (void)fprintf(stderr, "%s\n", redist_last_error());

  for (int i = 0; i < length && !failed; ++i) failed = whole[i] != i;
  redist_plan_free(plan);
  redist_layout_free(to);
  redist_layout_free(from);
  redist_grid_free(grid);
  return failed;
}

int main(int argc, char** argv) {
  int ranks = 0;
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int failed = run(ranks);
  MPI_Finalize();
  return failed;
}

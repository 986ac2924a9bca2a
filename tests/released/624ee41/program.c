/* Uses every C name of release 624ee41, on two ranks. */
#include <redist/redist.h>
#include <redist/scalapack.h>
#include <stdio.h>
#include <string.h>

#define CHECK(holds) check(holds, __LINE__)
#define CALL(call) CHECK((call) == REDIST_SUCCESS)
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define IS_GEMR2D(name, Type)                                                                      \
  _Generic(&(name),                                                                                \
           int (*)(const int*, const int*, const Type*, const int*, const int*, const int*, Type*, \
                   const int*, const int*, const int*, const int*) : 1)
/* NOLINTEND(bugprone-macro-parentheses) */

/* NOLINTBEGIN(misc-redundant-expression) */
_Static_assert(IS_GEMR2D(redist_psgemr2d, float) && IS_GEMR2D(redist_pdgemr2d, double) &&
                   IS_GEMR2D(redist_pcgemr2d, void) && IS_GEMR2D(redist_pzgemr2d, void) &&
                   IS_GEMR2D(redist_pigemr2d, int),
               "the arguments of p?gemr2d");
_Static_assert(REDIST_FAILURE == 1 && REDIST_BAD_INPUT == 2 && REDIST_FLOAT == -1 &&
                   REDIST_DOUBLE == -2 && REDIST_FLOAT_COMPLEX == -3 &&
                   REDIST_DOUBLE_COMPLEX == -4 && REDIST_INT32 == -5 && REDIST_INT64 == -6,
               "the numbers that Fortran programs write out");
/* NOLINTEND(misc-redundant-expression) */

static void check(int holds, int line) {
  if (holds) return;
  (void)fprintf(stderr, "the check in line %d fails: %s\n", line, redist_last_error());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void look_at(const redist_plan* plan) {
  const char *text = NULL, *collective = NULL;
  int count = 0, over = 0;
  const int* mesh = NULL;
  int64_t bytes = -1;
  double volume = 0;
  CALL(redist_plan_workspace_bytes(plan, &bytes));
  CALL(redist_plan_describe(plan, &text));
  CALL(redist_plan_step_count(plan, &count));
  CHECK(bytes >= 0 && count == 1);
  CALL(redist_plan_step(plan, 0, &collective, &over, &text, &volume));
  CHECK(strcmp(collective, "allgather") == 0 && over == 1 && strcmp(text, "[()]") == 0);
  CALL(redist_plan_steps_mesh(plan, &count, &mesh));
  CHECK(volume == 2 && count == 1 && mesh[0] == 2);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0, owner = 0, finished = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int mesh = 2;
  const int64_t shape = 4, key = 3, stride = 1;
  redist_grid *grid = NULL, *other = NULL;
  CALL(redist_grid_create(MPI_COMM_WORLD, 1, &mesh, NULL, &grid));
  CHECK(redist_grid_from_cartesian(MPI_COMM_WORLD, &other) == REDIST_BAD_INPUT);
  CHECK(redist_grid_from_cartesian_fortran(MPI_Comm_c2f(MPI_COMM_WORLD), &other) ==
        REDIST_BAD_INPUT);
  CALL(redist_grid_create_fortran(MPI_Comm_c2f(MPI_COMM_WORLD), 1, &mesh, NULL, &other));

  redist_layout *from = NULL, *to = NULL;
  int64_t extent = 0, size = 0, global = 0, local = 0;
  CALL(redist_layout_create(grid, 1, &shape, "[(0)]", &from));
  CALL(redist_layout_create(other, 1, &shape, "[()]", &to));
  CALL(redist_layout_local_shape(from, &extent));
  CALL(redist_layout_local_size(from, &size));
  CALL(redist_layout_global_index(from, 0, 1, &global));
  CALL(redist_layout_local_index(from, 0, global, &local));
  CALL(redist_layout_owner(from, &key, &owner));
  CHECK(extent == 2 && size == 2 && global == 2 + rank && local == 1 && owner == 1);

  redist_options* options = NULL;
  redist_plan* plan = NULL;
  redist_transfer* transfer = NULL;
  CALL(redist_options_create(&options));
  CALL(redist_options_set(options, "method", "balanced"));
  CALL(redist_plan_create(from, to, REDIST_DOUBLE, options, &plan));
  look_at(plan);
  const double a[2] = {rank, rank + 2}, one = 1;
  double b[4] = {0}, value = 0;
  CALL(redist_plan_run(plan, a, NULL, b, &stride, NULL, NULL));
  CALL(redist_plan_start(plan, a, &stride, b, NULL, &one, &one, &transfer));
  CALL(redist_transfer_test(transfer, &finished));
  CALL(redist_transfer_wait(transfer));
  CHECK(b[0] == 0 && b[1] == 2 && b[2] == 4 && b[3] == 6);
  CALL(redist_write_elements(to, REDIST_DOUBLE, b, NULL, 1, &key, &one));
  CALL(redist_accumulate_elements(to, REDIST_DOUBLE, b, NULL, 1, &key, &one));
  CALL(redist_read_elements(to, REDIST_DOUBLE, b, NULL, 1, &key, &value));
  CHECK(value == 3);

  redist_grid_free(grid);
  redist_grid_free(other);
  redist_layout_free(from);
  redist_layout_free(to);
  redist_options_free(options);
  redist_plan_free(plan);
  redist_transfer_free(transfer);
  MPI_Finalize();
  return 0;
}

/* The C interface to libredist. docs/c-interface.md is the manual.
 *
 * Functions return a status, and redist_last_error() then gives the message. Collective ones fail
 * on every rank. Handles may be freed in any order, and freeing NULL does nothing. */
#ifndef REDIST_REDIST_H
#define REDIST_REDIST_H

#include <mpi.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  REDIST_SUCCESS = 0,
  /* A sound request could not be carried out, for want of memory perhaps. */
  REDIST_FAILURE = 1,
  REDIST_BAD_INPUT = 2
};

/* An element type is one of these, or else a size in bytes for elements that are only moved. */
enum {
  REDIST_FLOAT = -1,
  REDIST_DOUBLE = -2,
  REDIST_FLOAT_COMPLEX = -3,
  REDIST_DOUBLE_COMPLEX = -4,
  REDIST_INT32 = -5,
  REDIST_INT64 = -6,
  REDIST_INT8 = -7,
  REDIST_INT16 = -8,
  REDIST_UINT8 = -9,
  REDIST_UINT16 = -10,
  REDIST_UINT32 = -11,
  REDIST_UINT64 = -12,
  REDIST_BOOL = -13,
  REDIST_HALF = -14
};

typedef struct redist_grid redist_grid;
typedef struct redist_layout redist_layout;
typedef struct redist_options redist_options;
typedef struct redist_plan redist_plan;
typedef struct redist_tensor redist_tensor;
typedef struct redist_transfer redist_transfer;

/* The calling thread's latest failure; valid until its next one. */
const char* redist_last_error(void);

/* Memory on a 64-byte boundary that the ranks of a node can reach, so that plans copy straight from
 * tile to tile; or ordinary memory where there is none. Not collective. */
int redist_memory_allocate(int64_t bytes, void** memory);
void redist_memory_free(void* memory);

/* Collective. `ranks` takes the mesh's places, mode 0 fastest; NULL for all ranks in order. */
int redist_grid_create(MPI_Comm communicator, int order, const int* mesh, const int* ranks,
                       redist_grid** grid);
int redist_grid_create_fortran(MPI_Fint communicator, int order, const int* mesh, const int* ranks,
                               redist_grid** grid);
/* Collective, on a communicator from MPI_Cart_create. */
int redist_grid_from_cartesian(MPI_Comm communicator, redist_grid** grid);
int redist_grid_from_cartesian_fortran(MPI_Fint communicator, redist_grid** grid);
/* Collective. `mesh` has named axes, as in "x=2,y=4", and its ranks are row-major. */
int redist_grid_named(MPI_Comm communicator, const char* mesh, redist_grid** grid);
int redist_grid_named_fortran(MPI_Fint communicator, const char* mesh, redist_grid** grid);
/* This rank's place, with an entry for each mesh mode; all -1 if it has none. */
int redist_grid_coordinates(const redist_grid* grid, int* coordinates);
void redist_grid_free(redist_grid* grid);

int redist_layout_create(const redist_grid* grid, int order, const int64_t* shape,
                         const char* distribution, redist_layout** layout);
int redist_layout_order(const redist_layout* layout, int* order);
int redist_layout_local_shape(const redist_layout* layout, int64_t* extents);
int redist_layout_local_size(const redist_layout* layout, int64_t* size);
int redist_layout_global_index(const redist_layout* layout, int mode, int64_t local,
                               int64_t* global);
/* Gives -1 for an index that this rank does not hold. */
int redist_layout_local_index(const redist_layout* layout, int mode, int64_t global,
                              int64_t* local);
int redist_layout_owner(const redist_layout* layout, const int64_t* index, int* rank);
void redist_layout_free(redist_layout* layout);

int redist_options_create(redist_options** options);
/* `name` is a field of the C++ Options, and `value` is text: ("permute", "1,0"). "reduce" names
 * the monoid for the modes in "sum": max, min, product, and, or. */
int redist_options_set(redist_options* options, const char* name, const char* value);
/* The caller's own monoid instead, on elements of `size` bytes. `add` sets sums[i] = x[i] + y[i]
 * for i below the count, where `sums` may be x. It must be associative and commutative, and safe to
 * call from several threads. `zero` is copied. */
int redist_options_set_monoid(redist_options* options, int64_t size, const void* zero,
                              void (*add)(int64_t count, const void* x, const void* y, void* sums,
                                          void* context),
                              void* context);
void redist_options_free(redist_options* options);

/* Collective. `options` may be NULL. */
int redist_plan_create(const redist_layout* from, const redist_layout* to, int64_t type,
                       const redist_options* options, redist_plan** plan);
/* Collective: target = alpha * permute(sum(source)) + beta * target. Strides are in elements, or
 * NULL for a contiguous tile with mode 0 fastest. A NULL alpha is 1, and a NULL beta 0. */
int redist_plan_run(const redist_plan* plan, const void* source, const int64_t* source_strides,
                    void* target, const int64_t* target_strides, const void* alpha,
                    const void* beta);
/* The same, to be finished by redist_transfer_wait. */
int redist_plan_start(const redist_plan* plan, const void* source, const int64_t* source_strides,
                      void* target, const int64_t* target_strides, const void* alpha,
                      const void* beta, redist_transfer** transfer);
int redist_plan_workspace_bytes(const redist_plan* plan, int64_t* bytes);
/* Texts are valid as long as the plan. */
int redist_plan_describe(const redist_plan* plan, const char** text);
int redist_plan_certificate(redist_plan* plan, const char** json);
int redist_plan_step_count(const redist_plan* plan, int* count);
/* Results may be NULL if not wanted. Bit m of `over` is mesh mode m; `volume` is in elements. */
int redist_plan_step(const redist_plan* plan, int step, const char** collective, int* over,
                     const char** distribution, double* volume);
/* The mesh that the steps are written on: the source's, or a factoring of it. */
int redist_plan_steps_mesh(const redist_plan* plan, int* order, const int** mesh);
void redist_plan_free(redist_plan* plan);

/* Collective. The grid of these `count` moves, seated so that they send least between nodes.
 * `options` or any of its entries may be NULL, and so may `weights`, for 1 each. Unless it is NULL,
 * `volumes` gets the elements that pass between nodes before and after. */
int redist_place_on_nodes(int count, const redist_layout* const* from,
                          const redist_layout* const* to, const redist_options* const* options,
                          const double* weights, redist_grid** grid, double* volumes);
/* Collective. `to`, with its tiles dealt so that most of the data stays where `from` has it. */
int redist_relabel(const redist_layout* from, const redist_layout* to,
                   const redist_options* options, redist_layout** relabelled);

/* These three are in redist::contract.
 *
 * Collective. The caller's tile, which must outlive the handle. `semiring` is a name such as
 * "min-plus", or NULL for ordinary arithmetic. */
int redist_tensor_borrow(const redist_layout* layout, int64_t type, void* tile,
                         const int64_t* strides, const char* semiring, redist_tensor** tensor);
/* Collective: result = alpha * einsum(subscripts, operands) + beta * result, for subscripts such as
 * "ik,kj->ij". Alpha and beta have the result's type. The result keeps the plan for the next call.
 */
int redist_contract(const char* subscripts, int count, const redist_tensor* const* operands,
                    redist_tensor* result, const void* alpha, const void* beta,
                    const redist_options* options);
void redist_tensor_free(redist_tensor* tensor);

int redist_transfer_wait(redist_transfer* transfer);
int redist_transfer_test(redist_transfer* transfer, int* finished);
void redist_transfer_free(redist_transfer* transfer);

/* Collective. The key of element (i, j, ...) is i + shape[0] * (j + ...). */
int redist_read_elements(const redist_layout* layout, int64_t type, const void* tile,
                         const int64_t* strides, int64_t count, const int64_t* keys, void* values);
int redist_write_elements(const redist_layout* layout, int64_t type, void* tile,
                          const int64_t* strides, int64_t count, const int64_t* keys,
                          const void* values);
int redist_accumulate_elements(const redist_layout* layout, int64_t type, void* tile,
                               const int64_t* strides, int64_t count, const int64_t* keys,
                               const void* values);

#ifdef __cplusplus
}
#endif

#endif

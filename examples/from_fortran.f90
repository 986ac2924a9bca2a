! Moves a matrix from blocks of rows to cyclic columns, and multiplies the two, from Fortran.
program from_fortran
  use mpi
  use redist
  implicit none
  integer(c_int64_t), parameter :: n = 10
  type(c_ptr) :: grid, rows, columns, plan, factors(2), square
  real(c_double), allocatable, target :: a(:, :), b(:, :), c(:, :)
  real(c_double) :: whole(n, n)
  character(:), allocatable :: text
  integer :: rank, ranks, threads, error, i

  call MPI_Init_thread(MPI_THREAD_FUNNELED, threads, error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  whole = reshape([(real(i, c_double), i = 1, int(n * n))], shape(whole))

  call check(redist_grid_create(MPI_COMM_WORLD, 1, [ranks], grid=grid))
  call check(redist_layout_create(grid, 2, [n, n], "[(0):block,()]", rows))
  call check(redist_layout_create(grid, 2, [n, n], "[(),(0)]", columns))
  call check(redist_plan_create(rows, columns, REDIST_DOUBLE, c_null_ptr, plan))
  a = whole(held(rows, 0), :)
  allocate (b(n, size(held(columns, 1))))
  call check(redist_plan_run(plan, source=a, target=b, alpha=2.0_c_double))
  if (any(abs(b - 2 * whole(:, rank + 1::ranks)) > 0)) error stop "the move is wrong"
  call check(redist_plan_describe(plan, text))
  if (rank == 0) print "(a)", text

  allocate (c, mold=a)
  call check(redist_tensor_borrow(rows, REDIST_DOUBLE, c_loc(a), tensor=factors(1)))
  call check(redist_tensor_borrow(columns, REDIST_DOUBLE, c_loc(b), tensor=factors(2)))
  call check(redist_tensor_borrow(rows, REDIST_DOUBLE, c_loc(c), tensor=square))
  call check(redist_contract("ik,kj->ij", 2, factors, square))
  if (any(abs(c - 2 * matmul(a, whole)) > 0)) error stop "the product is wrong"

  call redist_tensor_free(square)
  call redist_tensor_free(factors(2))
  call redist_tensor_free(factors(1))
  call redist_plan_free(plan)
  call redist_layout_free(columns)
  call redist_layout_free(rows)
  call redist_grid_free(grid)
  call MPI_Finalize(error)

contains

  subroutine check(status)
    integer, intent(in) :: status
    if (status /= REDIST_SUCCESS) error stop redist_last_error()
  end subroutine

  ! This rank's indices in a mode, counted from 1.
  function held(layout, mode) result(indices)
    type(c_ptr), intent(in) :: layout
    integer, intent(in) :: mode
    integer(c_int64_t), allocatable :: indices(:)
    integer(c_int64_t) :: extents(0:1), local
    call check(redist_layout_local_shape(layout, extents))
    allocate (indices(extents(mode)))
    do local = 1, extents(mode)
      call check(redist_layout_global_index(layout, mode, local - 1, indices(local)))
    end do
    indices = indices + 1
  end function
end program

! The module's own wrappers, and the kinds of arguments that its example leaves out. On four ranks.
program fortran_test
  use mpi
  use redist
  implicit none
  integer(c_int64_t), parameter :: extents(2) = [4, 6]
  type(c_ptr) :: grid, from, to, plan, options, transfer, other, tensors(3)
  integer(c_int32_t), asynchronous :: source(2, 3), target(5, 6)
  real(c_double), target :: lengths(4, 6), shortest(4, 6)
  character(40) :: padded = "P('x', 'y')"
  character(:), allocatable :: text, collective
  integer, allocatable :: mesh(:)
  integer :: rank, error, place(2), steps, i, j

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call succeeds(redist_grid_named(MPI_COMM_WORLD, "x=2,y=2", grid))
  call succeeds(redist_grid_coordinates(grid, place))
  call expect(all(place == [rank / 2, mod(rank, 2)]), "row-major ranks")
  call expect(redist_layout_create(grid, 2, extents, "P('z')", from) == REDIST_BAD_INPUT, "status")
  call expect(index(redist_last_error(), "'z'") > 0, "the message")
  call succeeds(redist_layout_create(grid, 2, extents, padded, from))
  call succeeds(redist_layout_create(grid, 2, extents, "[Replicate(), Replicate()]", to))

  call succeeds(redist_options_create(options))
  call succeeds(redist_options_set(options, "method", "balanced  "))
  call succeeds(redist_plan_create(from, to, REDIST_INT32, options, plan))
  call succeeds(redist_plan_step_count(plan, steps))
  call succeeds(redist_plan_step(plan, steps - 1, collective, distribution=text))
  call expect(collective == "allgather" .and. text == "[(),()]", "the last step")
  call succeeds(redist_plan_steps_mesh(plan, mesh))
  call expect(all(mesh == [2, 2]), "the mesh")
  call succeeds(redist_plan_certificate(plan, text))
  call expect(index(text, '"certificate"') > 0, "the certificate")

  source = reshape([((10 * (2 * place(1) + i) + 3 * place(2) + j, i = 1, 2), j = 1, 3)], [2, 3])
  target = -1
  call succeeds(redist_plan_start(plan, source, target=target, transfer=transfer, &
                                  target_strides=[1_c_int64_t, 5_c_int64_t]))
  call succeeds(redist_transfer_wait(transfer))
  call expect(all(target(:4, :) == reshape([((10 * i + j, i = 1, 4), j = 1, 6)], [4, 6])), "moved")
  call expect(all(target(5, :) == -1), "the padding")

  call succeeds(redist_place_on_nodes(1, [from], [to], grid=other))
  call redist_grid_free(other)
  call succeeds(redist_relabel(from, from, c_null_ptr, other))
  call redist_layout_free(other)

  lengths = target(:4, :)
  do i = 1, 3
    call succeeds(redist_tensor_borrow(to, REDIST_DOUBLE, merge(c_loc(shortest), c_loc(lengths), i == 3), &
                                       semiring="min-plus", tensor=tensors(i)))
  end do
  call succeeds(redist_contract("ij,kj->ij", 2, tensors, tensors(3), options=options))
  call expect(all(nint(shortest) == target(:4, :) + spread(target(1, :), 1, 4)), "min-plus")

  do i = 1, 3
    call redist_tensor_free(tensors(i))
  end do
  call redist_transfer_free(transfer)
  call redist_plan_free(plan)
  call redist_options_free(options)
  call redist_layout_free(to)
  call redist_layout_free(from)
  call redist_grid_free(grid)
  call MPI_Finalize(error)

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop what
  end subroutine

  subroutine succeeds(status)
    integer, intent(in) :: status
    call expect(status == REDIST_SUCCESS, redist_last_error())
  end subroutine
end program

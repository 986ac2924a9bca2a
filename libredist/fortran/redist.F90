! The C interface for Fortran 2018. docs/c-interface.md is the manual, and redist.h describes each
! function. It is shipped as source, since a compiled module serves only one compiler.
!
! Handles are type(c_ptr), communicators and texts are Fortran's own, and indices count from 0.
module redist
  use, intrinsic :: iso_c_binding
  implicit none
  private :: c_text, fortran_text

  integer(c_int), parameter :: REDIST_SUCCESS = 0
  integer(c_int), parameter :: REDIST_FAILURE = 1
  integer(c_int), parameter :: REDIST_BAD_INPUT = 2
  integer(c_int64_t), parameter :: REDIST_FLOAT = -1
  integer(c_int64_t), parameter :: REDIST_DOUBLE = -2
  integer(c_int64_t), parameter :: REDIST_FLOAT_COMPLEX = -3
  integer(c_int64_t), parameter :: REDIST_DOUBLE_COMPLEX = -4
  integer(c_int64_t), parameter :: REDIST_INT32 = -5
  integer(c_int64_t), parameter :: REDIST_INT64 = -6
  integer(c_int64_t), parameter :: REDIST_INT8 = -7
  integer(c_int64_t), parameter :: REDIST_INT16 = -8
  integer(c_int64_t), parameter :: REDIST_UINT8 = -9
  integer(c_int64_t), parameter :: REDIST_UINT16 = -10
  integer(c_int64_t), parameter :: REDIST_UINT32 = -11
  integer(c_int64_t), parameter :: REDIST_UINT64 = -12
  integer(c_int64_t), parameter :: REDIST_BOOL = -13
  integer(c_int64_t), parameter :: REDIST_HALF = -14

  interface
    integer(c_int) function redist_memory_allocate(bytes, memory) bind(C)
      import
      integer(c_int64_t), value :: bytes
      type(c_ptr), intent(out) :: memory
    end function
    subroutine redist_memory_free(memory) bind(C)
      import
      type(c_ptr), value :: memory
    end subroutine
    integer(c_int) function redist_grid_create(communicator, order, mesh, ranks, grid) &
        bind(C, name="redist_grid_create_fortran")
      import
      integer(c_int), value :: communicator, order
      integer(c_int), intent(in) :: mesh(*)
      integer(c_int), intent(in), optional :: ranks(*)
      type(c_ptr), intent(out) :: grid
    end function
    integer(c_int) function redist_grid_from_cartesian(communicator, grid) &
        bind(C, name="redist_grid_from_cartesian_fortran")
      import
      integer(c_int), value :: communicator
      type(c_ptr), intent(out) :: grid
    end function
    integer(c_int) function redist_grid_coordinates(grid, coordinates) bind(C)
      import
      type(c_ptr), value :: grid
      integer(c_int), intent(out) :: coordinates(*)
    end function
    subroutine redist_grid_free(grid) bind(C)
      import
      type(c_ptr), value :: grid
    end subroutine
    integer(c_int) function redist_layout_order(layout, order) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int), intent(out) :: order
    end function
    integer(c_int) function redist_layout_local_shape(layout, extents) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), intent(out) :: extents(*)
    end function
    integer(c_int) function redist_layout_local_size(layout, size) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), intent(out) :: size
    end function
    integer(c_int) function redist_layout_global_index(layout, mode, local, global) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: mode
      integer(c_int64_t), value :: local
      integer(c_int64_t), intent(out) :: global
    end function
    integer(c_int) function redist_layout_local_index(layout, mode, global, local) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int), value :: mode
      integer(c_int64_t), value :: global
      integer(c_int64_t), intent(out) :: local
    end function
    integer(c_int) function redist_layout_owner(layout, index, rank) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), intent(in) :: index(*)
      integer(c_int), intent(out) :: rank
    end function
    subroutine redist_layout_free(layout) bind(C)
      import
      type(c_ptr), value :: layout
    end subroutine
    integer(c_int) function redist_options_create(options) bind(C)
      import
      type(c_ptr), intent(out) :: options
    end function
    subroutine redist_options_free(options) bind(C)
      import
      type(c_ptr), value :: options
    end subroutine
    integer(c_int) function redist_plan_create(from, to, type, options, plan) bind(C)
      import
      type(c_ptr), value :: from, to, options
      integer(c_int64_t), value :: type
      type(c_ptr), intent(out) :: plan
    end function
    integer(c_int) function redist_plan_run(plan, source, source_strides, target, &
        target_strides, alpha, beta) bind(C)
      import
      type(c_ptr), value :: plan
      type(*), intent(in) :: source(*)
      integer(c_int64_t), intent(in), optional :: source_strides(*), target_strides(*)
      type(*) :: target(*)
      type(*), intent(in), optional :: alpha, beta
    end function
    integer(c_int) function redist_plan_start(plan, source, source_strides, target, &
        target_strides, alpha, beta, transfer) bind(C)
      import
      type(c_ptr), value :: plan
      type(*), intent(in), asynchronous :: source(*)
      integer(c_int64_t), intent(in), optional :: source_strides(*), target_strides(*)
      type(*), asynchronous :: target(*)
      type(*), intent(in), optional :: alpha, beta
      type(c_ptr), intent(out) :: transfer
    end function
    integer(c_int) function redist_plan_workspace_bytes(plan, bytes) bind(C)
      import
      type(c_ptr), value :: plan
      integer(c_int64_t), intent(out) :: bytes
    end function
    integer(c_int) function redist_plan_step_count(plan, count) bind(C)
      import
      type(c_ptr), value :: plan
      integer(c_int), intent(out) :: count
    end function
    subroutine redist_plan_free(plan) bind(C)
      import
      type(c_ptr), value :: plan
    end subroutine
    integer(c_int) function redist_place_on_nodes(count, from, to, options, weights, grid, &
        volumes) bind(C)
      import
      integer(c_int), value :: count
      type(c_ptr), intent(in) :: from(*), to(*)
      type(c_ptr), intent(in), optional :: options(*)
      real(c_double), intent(in), optional :: weights(*)
      type(c_ptr), intent(out) :: grid
      real(c_double), intent(out), optional :: volumes(*)
    end function
    integer(c_int) function redist_relabel(from, to, options, relabelled) bind(C)
      import
      type(c_ptr), value :: from, to, options
      type(c_ptr), intent(out) :: relabelled
    end function
    subroutine redist_tensor_free(tensor) bind(C)
      import
      type(c_ptr), value :: tensor
    end subroutine
    integer(c_int) function redist_transfer_wait(transfer) bind(C)
      import
      type(c_ptr), value :: transfer
    end function
    integer(c_int) function redist_transfer_test(transfer, finished) bind(C)
      import
      type(c_ptr), value :: transfer
      integer(c_int), intent(out) :: finished
    end function
    subroutine redist_transfer_free(transfer) bind(C)
      import
      type(c_ptr), value :: transfer
    end subroutine
    integer(c_int) function redist_read_elements(layout, type, tile, strides, count, keys, &
        values) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), value :: type, count
      type(*), intent(in) :: tile(*)
      integer(c_int64_t), intent(in), optional :: strides(*)
      integer(c_int64_t), intent(in) :: keys(*)
      type(*) :: values(*)
    end function
    integer(c_int) function redist_write_elements(layout, type, tile, strides, count, keys, &
        values) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), value :: type, count
      type(*) :: tile(*)
      integer(c_int64_t), intent(in), optional :: strides(*)
      integer(c_int64_t), intent(in) :: keys(*)
      type(*), intent(in) :: values(*)
    end function
    integer(c_int) function redist_accumulate_elements(layout, type, tile, strides, count, keys, &
        values) bind(C)
      import
      type(c_ptr), value :: layout
      integer(c_int64_t), value :: type, count
      type(*) :: tile(*)
      integer(c_int64_t), intent(in), optional :: strides(*)
      integer(c_int64_t), intent(in) :: keys(*)
      type(*), intent(in) :: values(*)
    end function
    integer(c_int) function redist_options_set_monoid(options, size, zero, add, context) bind(C)
      import
      type(c_ptr), value :: options, context
      integer(c_int64_t), value :: size
      type(*), intent(in) :: zero
      type(c_funptr), value :: add
    end function
  end interface

contains

  function redist_last_error() result(message)
    character(:), allocatable :: message
    interface
      type(c_ptr) function in_c() bind(C, name="redist_last_error")
        import
      end function
    end interface
    message = fortran_text(in_c())
  end function

  integer function redist_grid_named(communicator, mesh, grid)
    integer, intent(in) :: communicator
    character(*), intent(in) :: mesh
    type(c_ptr), intent(out) :: grid
    interface
      integer(c_int) function named(communicator, mesh, grid) &
          bind(C, name="redist_grid_named_fortran")
        import :: c_char, c_int, c_ptr
        integer(c_int), value :: communicator
        character(kind=c_char), intent(in) :: mesh(*)
        type(c_ptr), intent(out) :: grid
      end function
    end interface
    redist_grid_named = named(communicator, c_text(mesh), grid)
  end function

  integer function redist_layout_create(grid, order, shape, distribution, layout)
    type(c_ptr), intent(in) :: grid
    integer, intent(in) :: order
    integer(c_int64_t), intent(in) :: shape(*)
    character(*), intent(in) :: distribution
    type(c_ptr), intent(out) :: layout
    interface
      integer(c_int) function create(grid, order, shape, distribution, layout) &
          bind(C, name="redist_layout_create")
        import :: c_char, c_int, c_int64_t, c_ptr
        type(c_ptr), value :: grid
        integer(c_int), value :: order
        integer(c_int64_t), intent(in) :: shape(*)
        character(kind=c_char), intent(in) :: distribution(*)
        type(c_ptr), intent(out) :: layout
      end function
    end interface
    redist_layout_create = create(grid, order, shape, c_text(distribution), layout)
  end function

  integer function redist_options_set(options, name, value)
    type(c_ptr), intent(in) :: options
    character(*), intent(in) :: name, value
    interface
      integer(c_int) function set(options, name, value) bind(C, name="redist_options_set")
        import :: c_char, c_int, c_ptr
        type(c_ptr), value :: options
        character(kind=c_char), intent(in) :: name(*), value(*)
      end function
    end interface
    redist_options_set = set(options, c_text(name), c_text(value))
  end function

  integer function redist_plan_describe(plan, text)
    type(c_ptr), intent(in) :: plan
    character(:), allocatable, intent(out) :: text
    interface
      integer(c_int) function describe(plan, text) bind(C, name="redist_plan_describe")
        import :: c_int, c_ptr
        type(c_ptr), value :: plan
        type(c_ptr), intent(inout) :: text
      end function
    end interface
    type(c_ptr) :: address
    address = c_null_ptr
    redist_plan_describe = describe(plan, address)
    text = fortran_text(address)
  end function

  integer function redist_plan_certificate(plan, json)
    type(c_ptr), intent(in) :: plan
    character(:), allocatable, intent(out) :: json
    interface
      integer(c_int) function certificate(plan, json) bind(C, name="redist_plan_certificate")
        import :: c_int, c_ptr
        type(c_ptr), value :: plan
        type(c_ptr), intent(inout) :: json
      end function
    end interface
    type(c_ptr) :: address
    address = c_null_ptr
    redist_plan_certificate = certificate(plan, address)
    json = fortran_text(address)
  end function

  integer function redist_plan_step(plan, step, collective, over, distribution, volume)
    type(c_ptr), intent(in) :: plan
    integer, intent(in) :: step
    character(:), allocatable, intent(out), optional :: collective, distribution
    integer(c_int), intent(out), optional :: over
    real(c_double), intent(out), optional :: volume
    interface
      integer(c_int) function one_step(plan, step, collective, over, distribution, volume) &
          bind(C, name="redist_plan_step")
        import :: c_double, c_int, c_ptr
        type(c_ptr), value :: plan
        integer(c_int), value :: step
        type(c_ptr), intent(inout) :: collective, distribution
        integer(c_int), intent(out), optional :: over
        real(c_double), intent(out), optional :: volume
      end function
    end interface
    type(c_ptr) :: texts(2)
    texts = c_null_ptr
    redist_plan_step = one_step(plan, step, texts(1), over, texts(2), volume)
    if (present(collective)) collective = fortran_text(texts(1))
    if (present(distribution)) distribution = fortran_text(texts(2))
  end function

  integer function redist_plan_steps_mesh(plan, mesh)
    type(c_ptr), intent(in) :: plan
    integer, allocatable, intent(out) :: mesh(:)
    interface
      integer(c_int) function steps_mesh(plan, order, mesh) bind(C, name="redist_plan_steps_mesh")
        import :: c_int, c_ptr
        type(c_ptr), value :: plan
        integer(c_int), intent(out) :: order
        type(c_ptr), intent(out) :: mesh
      end function
    end interface
    integer(c_int) :: order
    integer(c_int), pointer :: sizes(:)
    type(c_ptr) :: address
    redist_plan_steps_mesh = steps_mesh(plan, order, address)
    if (redist_plan_steps_mesh /= REDIST_SUCCESS) return
    call c_f_pointer(address, sizes, [order])
    mesh = sizes
  end function

#ifndef REDIST_WITHOUT_CONTRACT
  ! The tile is given by c_loc, since the compiler may pass a copy of an array.
  integer function redist_tensor_borrow(layout, type, tile, strides, semiring, tensor)
    type(c_ptr), value :: layout, tile
    integer(c_int64_t), intent(in) :: type
    integer(c_int64_t), intent(in), optional :: strides(*)
    character(*), intent(in), optional :: semiring
    type(c_ptr), intent(out) :: tensor
    interface
      integer(c_int) function borrow(layout, type, tile, strides, semiring, tensor) &
          bind(C, name="redist_tensor_borrow")
        import :: c_char, c_int, c_int64_t, c_ptr
        type(c_ptr), value :: layout, tile
        integer(c_int64_t), value :: type
        integer(c_int64_t), intent(in), optional :: strides(*)
        character(kind=c_char), intent(in), optional :: semiring(*)
        type(c_ptr), intent(out) :: tensor
      end function
    end interface
    if (present(semiring)) then
      redist_tensor_borrow = borrow(layout, type, tile, strides, c_text(semiring), tensor)
    else
      redist_tensor_borrow = borrow(layout, type, tile, strides, tensor=tensor)
    end if
  end function

  integer function redist_contract(subscripts, count, operands, result, alpha, beta, options)
    character(*), intent(in) :: subscripts
    integer, intent(in) :: count
    type(c_ptr), intent(in) :: operands(*), result
    type(*), intent(in), optional :: alpha, beta
    type(c_ptr), intent(in), optional :: options
    interface
      integer(c_int) function contract(subscripts, count, operands, result, alpha, beta, options) &
          bind(C, name="redist_contract")
        import :: c_char, c_int, c_ptr
        character(kind=c_char), intent(in) :: subscripts(*)
        integer(c_int), value :: count
        type(c_ptr), intent(in) :: operands(*)
        type(c_ptr), value :: result, options
        type(*), intent(in), optional :: alpha, beta
      end function
    end interface
    type(c_ptr) :: given
    given = c_null_ptr
    if (present(options)) given = options
    redist_contract = contract(c_text(subscripts), count, operands, result, alpha, beta, given)
  end function
#endif

  pure function c_text(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: c_text
    c_text = trim(text) // c_null_char
  end function

  function fortran_text(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    interface
      integer(c_size_t) function strlen(address) bind(C)
        import :: c_ptr, c_size_t
        type(c_ptr), value :: address
      end function
    end interface
    character(kind=c_char), pointer :: letters(:)
    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [strlen(address)])
    text = transfer(letters, repeat(" ", size(letters)))
  end function
end module

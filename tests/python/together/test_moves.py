import array
import gc
import threading
import weakref

import ml_dtypes
import numpy as np
import pytest
import redist
from mpi4py import MPI
from samples import IS_LAST, WORLD, assert_same, cyclic_tile, sample

ROWS, COLUMNS = "[(0),(1)]", "[(1),(0)]"


def transposing(grid, dtype="f8", shape=(13, 11), **options):
    layouts = [redist.Layout(grid, shape, text) for text in (ROWS, COLUMNS)]
    return redist.Redistribution(*layouts, dtype, **options), *layouts


def views_like(tile):
    """Arrays with its shape and dtype, and strides of every kind."""
    rows, columns = tile.shape
    yield np.zeros_like(tile, order="F")
    yield np.zeros((2 * rows + 1, 3 * columns), tile.dtype)[1::2, ::3]
    yield np.zeros_like(tile)[::-1, ::-1]


@pytest.mark.parametrize(
    "dtype", ["?", "i1", "f2", ">f4", "c16", "g", "S5", "M8[s]", "i2,f8", ml_dtypes.bfloat16]
)
def test_any_dtype_moves_with_any_strides(grid, dtype):
    whole = sample((13, 11), "i8").astype(dtype)
    move, source, target = transposing(grid, dtype)
    expected = cyclic_tile(whole, grid, 1, 0)
    for a, b in zip(views_like(cyclic_tile(whole, grid)), views_like(expected)):
        a[...] = cyclic_tile(whole, grid)
        move(a, b)
        assert_same(b, expected)
        tensor = redist.Tensor(source, a)
        assert a.size == 0 or np.shares_memory(tensor.local, a)
        moved = tensor.redistribute(COLUMNS)
        assert moved.local.flags.c_contiguous
        assert_same(moved.local, expected)
        assert_same(moved.gather(), whole)
    assert_same(moved[3].gather(), whole[3])


def test_fields_of_packed_records_move(grid):
    whole = sample((13, 11))
    move, source, target = transposing(grid)
    for run in (move, lambda a, b: move.start(a, b).wait()):
        a, b = (np.zeros(layout.local_shape, "i1,f8")["f1"] for layout in (source, target))
        a[...] = cyclic_tile(whole, grid)
        run(a, b)
        assert_same(b, cyclic_tile(whole, grid, 1, 0))


class Exported:
    """Only DLPack, as other libraries' tensors have."""

    def __init__(self, own, device=1):
        self.__dlpack__ = own.__dlpack__
        self.__dlpack_device__ = lambda: (device, 0)


def test_buffers_and_dlpack_are_written_in_place():
    line = redist.Grid(WORLD, WORLD.size)
    parts, whole = (redist.Layout(line, WORLD.size, text) for text in ("[(0)]", "[()]"))
    move = redist.Redistribution(parts, whole, "i4")
    numbers, exported = array.array("i", [0] * WORLD.size), np.zeros(WORLD.size, "i4")
    move(array.array("i", [WORLD.rank]), numbers)
    move(Exported(np.array([WORLD.rank], "i4")), Exported(exported))
    assert list(numbers) == list(exported) == list(range(WORLD.size))
    with pytest.raises(ValueError, match="device memory"):
        move(np.zeros(1, "i4"), Exported(exported, device=2 if IS_LAST else 1))


def test_sums_reductions_factors_and_conversions(grid):
    whole = sample((7, 5, 6), "c8")
    a = redist.distribute(whole, grid, "[(0),(1),()]")
    assert_same(a.redistribute(COLUMNS, sum=-2, permute=(1, 0)).gather(), whole.sum(1).T)
    real = redist.distribute(whole.real, grid)
    assert_same(real.redistribute(sum=(0, 2), reduce="max").gather(), whole.real.max((0, 2)))
    b = redist.distribute(np.ones((7, 5, 6), "c16"), grid)
    redist.Redistribution(a.layout, b.layout, "c8", "c16", conjugate=True)(a, b, 2j, 3)
    assert_same(b.gather(), 2j * whole.conj().astype("c16") + 3)


def test_transfers_keep_their_arrays_and_finish_in_any_order(grid):
    move, _, target = transposing(grid, shape=(300, 200))
    wholes = [sample((300, 200), seed=seed) for seed in range(3)]
    targets = [np.empty(target.local_shape) for _ in wholes]
    transfers = [move.start(cyclic_tile(a, grid).copy(), b) for a, b in zip(wholes, targets)]
    del move
    while not transfers[1].test():
        pass
    for transfer in transfers[:: -1 if IS_LAST else 1]:
        transfer.wait()
    for whole, b in zip(wholes, targets):
        assert_same(b, cyclic_tile(whole, grid, 1, 0))


def test_other_libraries_spellings():
    rows, columns = MPI.Compute_dims(WORLD.size, 2)
    grid = redist.Grid(WORLD, {"x": rows, "y": columns})
    assert grid.coordinates == divmod(WORLD.rank, columns)
    whole = sample((2 * WORLD.size, 5))
    a = redist.distribute(whole, grid, "P(('x', 'y'), None)")
    assert_same(a.local, whole[2 * WORLD.rank :][:2])
    assert_same(a.layout.global_indices(0), 2 * WORLD.rank + np.arange(2))
    assert a.layout.owner((3 % len(whole), 0)) == 1 % WORLD.size
    terms = redist.Tensor(redist.Layout(grid, whole.shape, "[Partial(), Partial()]"), whole)
    assert_same(terms.redistribute("[Shard(0), Shard(1)]").gather(), WORLD.size * whole)
    assert_same(terms.gather(), WORLD.size * whole)


def test_grids_on_any_communicator_and_on_some_ranks():
    half = WORLD.Split(WORLD.rank % 2)
    cartesian = WORLD.Create_cart(MPI.Compute_dims(WORLD.size, 2))
    grids = [
        redist.Grid(half),
        redist.Grid(cartesian),
        redist.Grid(WORLD, 1, ranks=[WORLD.size - 1]),
    ]
    assert list(grids[1].coordinates) == cartesian.coords
    assert grids[2].coordinates == ((0,) if IS_LAST else None)
    half.Free()
    cartesian.Free()
    whole = sample((6, 6))
    for grid in grids:
        a = redist.distribute(whole, grid)
        assert_same((a @ whole).gather(), whole @ whole)
        assert a.sum() == whole.sum()


def test_elements_and_parts(grid):
    whole = sample((9, 7))
    a = redist.distribute(whole, grid)
    assert_same(a.read([[WORLD.rank, -1], [0, 2]]), whole[[WORLD.rank, 0], [-1, 2]])
    a.accumulate([[1, 1]], 2)
    a.write([[8, 0]] if IS_LAST else [], [-5] if IS_LAST else [])
    a[2, -1] = 77
    whole[1, 1] += 2 * WORLD.size
    whole[8, 0], whole[2, -1] = -5, 77
    assert a[2, 6] == 77
    for key in [..., 2, (slice(1, -2), slice(3, None)), (..., 1), slice(5, 2)]:
        assert_same(a[key].gather(), whole[key])


@pytest.mark.parametrize("shape", [(), (0, 3), (1,)])
def test_scalars_and_empty_tensors(grid, shape):
    whole = sample(shape)
    a = redist.distribute(whole, grid)
    assert_same((a + a).gather(), np.asarray(2 * whole))
    assert a.sum() == whole.sum()


def test_memory_lives_just_as_long_as_it_is_used(grid):
    whole = sample((400, 300))
    tile = redist.distribute(whole, grid, ROWS).local
    others = [redist.distribute(whole + 1, grid, ROWS) for _ in range(3)]
    assert_same(tile, cyclic_tile(whole, grid))

    given = tile.copy()
    watched = weakref.ref(given)
    a, b = redist.Tensor(others[0].layout, given), others[1]
    program = (
        redist.Program(grid, lambda: b.__setitem__("ij", 2 * held[0]["ij"]))
        if (held := [a])
        else None
    )
    del given, a, held[0]
    if IS_LAST:
        del others
        gc.collect()
    program()
    assert_same(b.gather(), 2 * whole)
    del program
    assert watched() is None


def test_memory_that_is_used_again_starts_as_zeros(grid):
    layout = redist.Layout(grid, (1200, 1200))
    for semiring, zero in [(None, 0), ("min-plus", np.inf), (None, 0)]:
        tile = redist.Tensor(layout, semiring=semiring).local
        assert (tile == zero).all()
        tile[...] = 7
        del tile


@pytest.mark.skipif(WORLD.size == 1, reason="no rank would wait")
def test_other_threads_run_while_data_moves(grid):
    move, source, target = transposing(grid)
    side = WORLD.Dup()
    # The other ranks join the move only once a thread of this one has run during it.
    thread = threading.Timer(0.05, side.Barrier)
    thread.start() if IS_LAST else side.Barrier()
    move(np.ones(source.local_shape), b := np.zeros(target.local_shape))
    if IS_LAST:
        thread.join()
    side.Free()
    assert b.all()

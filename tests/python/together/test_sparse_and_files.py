import numpy as np
import pytest
import redist
import scipy.io
import scipy.sparse
from samples import WORLD, assert_same, sample


def thinned(shape, seed=0):
    return sample(shape, seed=seed) * (sample(shape, seed=seed + 1) == 1)


@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "coo_array", "lil_array", "dia_array"])
def test_scipy_matrices_go_in_and_out(grid, kind):
    x = thinned((12, 12))
    a = redist.distribute(getattr(scipy.sparse, kind)(x), grid)
    assert a.nnz == np.count_nonzero(x)
    square = (a @ a).gather()
    assert isinstance(square, scipy.sparse.csr_array)
    assert_same(square.toarray(), x @ x)


def test_sparse_and_dense_operands_mix(grid):
    x, y = thinned((9, 8)), sample((9, 8), seed=5)
    a, b = redist.distribute(scipy.sparse.coo_array(x), grid), redist.distribute(y, grid)
    for result, expected in [
        (a * b, x * y),
        (a - 3 * a, -2 * x),
        (a / b, x / y),
        (a.T, x.T),
        (a[2:7], x[2:7]),
    ]:
        assert_same(result.gather().toarray(), expected)
    for result, expected in [
        (a + b, x + y),
        (a @ b.T, x @ y.T),
        (b.T @ scipy.sparse.csr_array(x), y.T @ x),
    ]:
        assert_same(result.gather(), expected)
    assert (a.sum(), a[3, 4], a.norm()) == (x.sum(), x[3, 4], pytest.approx(np.linalg.norm(x)))
    assert_same(a.to_dense().to_sparse("[(1),(0):2]").sum(1).to_dense().gather(), x.sum(1))
    a.drop_below(3)
    assert_same(a.to_dense().gather(), x * (x >= 3))


def test_extents_past_any_memory(grid):
    a = redist.SparseTensor(redist.Layout.sparse(grid, (10**12,) * 3), dtype="i8")
    a.accumulate([[5, 10**11, -1], [WORLD.rank, 0, 0]], [2, 7])
    whole = a.gather()
    expected = {(5, 10**11, 10**12 - 1): 2 * WORLD.size} | {
        (rank, 0, 0): 7 for rank in range(WORLD.size)
    }
    assert dict(zip(zip(*whole.coords), whole.data)) == expected


def test_a_sparse_tensor_lacks_its_semirings_zero(grid):
    x = thinned((10, 10))
    a = redist.distribute(scipy.sparse.csr_array(x), grid, semiring="min-plus")
    x[x == 0] = np.inf
    assert_same((a @ a).to_dense().gather(), (x[:, :, None] + x).min(1))


@pytest.mark.parametrize("dtype, order", [("f8", "C"), (">i2", "F"), ("c8", "F"), ("?", "C")])
def test_npy_files(grid, folder, dtype, order):
    x = np.asarray(sample((7, 9, 4), dtype), order=order)
    if WORLD.rank == 0:
        np.save(folder / "a.npy", x)
    WORLD.barrier()
    a = redist.load(folder / "a.npy", grid, "[(1):block,(),(0)]")
    x = x.astype(x.dtype.newbyteorder("="))
    assert_same(a.gather(), x)
    a.T.save(folder / "b.npy")
    assert_same(np.load(folder / "b.npy"), x.T)


def test_sparse_files(grid, folder):
    x = thinned((8, 6))
    x[-1, -1] = 1
    if WORLD.rank == 0:
        scipy.io.mmwrite(folder / "a.mtx", scipy.sparse.coo_array(x))
    WORLD.barrier()
    a = redist.load(folder / "a.mtx", grid)
    a.save(folder / "a.tns")
    (2 * redist.load(str(folder / "a.tns"), grid, dtype="f4")).save(folder / "b.mtx")
    assert_same(scipy.io.mmread(folder / "b.mtx", spmatrix=False).toarray(), 2 * x)


def test_files_are_contracted_out_of_core(grid, folder):
    x = sample((300, 200))
    redist.distribute(x, grid).save(folder / "a.npy")
    inputs = [folder / "a.npy"] * 2
    assert "out of core" in redist.contract_files(
        "ik,jk", inputs, folder / "c.npy", memory_limit=150_000
    )
    assert_same(np.load(folder / "c.npy"), x @ x.T)

import operator

import numpy as np
import pytest
import redist
from samples import assert_same, sample


@pytest.mark.parametrize(
    "subscripts, shapes",
    [
        ("ik,kj->ij", [(13, 7), (7, 9)]),
        ("bA, Ac", [(3, 4), (4, 5)]),
        ("ii", [(8, 8)]),
        ("iij,kk->ij", [(5, 5, 3), (4, 4)]),
        ("...ik,...kj->...ij", [(1, 5, 4, 2), (3, 1, 2, 6)]),
        ("ij,ij->ij", [(4, 1), (1, 5)]),
        ("ij,j->i", [(4, 1), (6,)]),
        (",ij->ji", [(), (6, 5)]),
        ("ij,jk,kl,l->i", [(8, 3), (3, 9), (9, 7), (7,)]),
        ("ik,kj->ij", [(4, 0), (0, 3)]),
    ],
)
def test_einsum_is_numpys(grid, subscripts, shapes):
    arrays = [sample(shape, seed=seed) for seed, shape in enumerate(shapes)]
    tensors = [redist.distribute(array, grid) for array in arrays]
    expected = np.asarray(np.einsum(subscripts, *arrays))
    assert_same(redist.einsum(subscripts, *tensors).gather(), expected)
    out = redist.distribute(np.full_like(expected, np.nan), grid)
    assert redist.einsum(subscripts, *tensors[:-1], arrays[-1], out=out) is out
    assert_same(out.gather(), expected)


@pytest.mark.parametrize(
    "dtypes", [("?", "?"), ("i1", "u1"), ("f4", "c8"), ("i8", "f4"), ("f2", "f2")]
)
def test_types_meet_as_in_numpy(grid, dtypes):
    x, y = sample((6, 5), dtypes[0]), sample((5,), dtypes[1])
    a, b = redist.distribute(x, grid), redist.distribute(y, grid)
    for operation in [operator.add, operator.mul, operator.matmul]:
        assert_same(operation(a, b).gather(), operation(x, y))
    assert (a / b).dtype == (x / y).dtype
    np.testing.assert_allclose((a / b).gather(), x / y, rtol=1e-3 if "f2" in dtypes else 1e-6)
    for scalar in [2, 0.5, 1j, np.float32(3)]:
        assert_same((scalar * a).gather(), scalar * x)
    assert_same(a.sum(0).gather(), x.sum(0))
    assert_same(a.sum(), x.sum())


def test_operators_broadcast_and_work_in_place(grid):
    x, y = sample((4, 6, 5)), sample((6, 1))
    a, b = redist.distribute(x, grid), redist.distribute(y, grid)
    assert_same((1 - (-a + b) / 4 + y * a).gather(), 1 - (-x + y) / 4 + y * x)
    assert_same((y.T @ a @ x[0].T).gather(), y.T @ x @ x[0].T)
    assert_same(a.transpose(1, -1, 0).gather(), x.transpose(1, -1, 0))
    assert_same(a.T.astype("f4").gather(), x.T.astype("f4"))
    assert_same((1j * a).conj().gather(), -1j * x)
    assert (3j * a).norm() == pytest.approx(3 * np.linalg.norm(x), rel=1e-14)
    tile = a.local
    a += b
    a *= a
    a /= 2
    a -= 1
    a @= np.eye(5)[::-1]
    assert a.local is tile
    assert_same(a.gather(), ((x + y) ** 2 / 2 - 1)[..., ::-1])
    assert not redist.einsum("ij,ij", b, 0 * b)


def test_statements_and_programs(grid):
    x, y = sample((7, 7)), sample((7, 7), "i4", seed=1)
    a, b = redist.distribute(x, grid), redist.distribute(y, grid)
    c = redist.Tensor(a.layout, name="Sum")
    c["ij"] = 1
    c["ij"] += 0.5 * a["ik"] * b["kj"] - a["ji"]
    c["ii"] -= 3
    expected = 1 + 0.5 * x @ y - x.T - 3 * np.eye(7)
    assert_same(c.gather(), expected)
    assert (a["ij"] * b["ji"]).sum() == np.trace(x @ y)

    def step():
        square = redist.Temporary()
        square["ij"] = a["ik"] * a["kj"]
        c["ij"] -= (square["ij"] + square["ji"]) / 8

    program = redist.Program(grid, step, constants=[a])
    assert_same(c.gather(), expected)
    program()
    program()
    assert_same(c.gather(), expected - (x @ x + (x @ x).T) / 4)
    assert "Sum" in str(program)


def test_unsigned_and_boolean_terms_are_subtracted(grid):
    a = redist.distribute(np.array([5, 0], "u1"), grid)
    a["i"] -= 1
    a["i"] -= redist.distribute([True, False], grid)["i"]
    assert_same(a.gather(), np.array([3, 255], "u1"))


def test_named_semirings(grid):
    x = sample((9, 9))
    a = redist.distribute(x, grid, semiring="min-plus")
    assert_same((a @ a).gather(), (x[:, :, None] + x).min(1))
    assert a.sum() == x.min()
    widest = redist.einsum("ik,kj->ij", redist.distribute(x, grid), x, semiring="max-min")
    assert_same(widest.gather(), np.minimum(x[:, :, None], x).max(1))
    assert np.isposinf(redist.Tensor(a.layout, semiring="min-plus").gather()).all()


def test_symmetric_tensors_stand_for_the_full_ones(grid):
    x, f = sample((6, 6, 4)), sample((6, 6))
    x = x - x.transpose(1, 0, 2)
    t = redist.distribute(x, grid, symmetry="[ab]c")
    assert np.prod(t.layout.local_shape) <= 15 * 4
    assert (t[1, 4, 2], t[4, 1, 2]) == (x[1, 4, 2], -x[1, 4, 2])
    assert (2 * t - t / 2).layout.symmetry == "[ab]c"
    assert_same((2 * t - t / 2).gather(), 1.5 * x)
    assert_same((t * t + 1).gather(), x * x + 1)
    assert_same(t.T.gather(), x.T)
    assert_same(redist.einsum("abc,abd->cd", t, t).gather(), np.einsum("abc,abd->cd", x, x))
    assert_same(t.unpack().pack("[ab]c").redistribute("[(1),(0)]").gather(), x)
    z = redist.Tensor(t.layout)
    z["abc"] = redist.distribute(f, grid)["ae"] * t["ebc"]
    term = np.einsum("ae,ebc->abc", f, x)
    assert_same(z.gather(), term - term.transpose(1, 0, 2))


def test_tensors_in_sectors(grid):
    charges = np.array([0, 0, 1, 1, 1])
    x = sample((5, 5)) * (charges[:, None] == charges)
    layout = redist.Layout.in_sectors(grid, [[(2, 0), (3, 1)]] * 2, "+-")
    alike = redist.Layout.in_sectors(grid, [[(2, 0), (3, 1)]] * 2, "+-")
    a, c = redist.distribute(x, grid).pack(layout), redist.Tensor(alike)
    c["ij"] = a["ik"] * a["kj"]
    c += 2 * a
    assert_same(c.gather(), x @ x + 2 * x)
    assert_same((a @ a).gather(), x @ x)

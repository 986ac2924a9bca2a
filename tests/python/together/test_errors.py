"""The last rank alone does something wrong. All must raise, and the grid must stay usable."""

import numpy as np
import pytest
import redist
from samples import IS_LAST, WORLD, assert_same, sample


def read_only(array):
    view = array.view()
    view.flags.writeable = False
    return view


def recorded(a, letters):
    def statements():
        a[letters.lower()] = 0

    return redist.Program(a.grid, statements)


class Conjugated:
    """As PyTorch's conj() gives."""

    def __dlpack_device__(self):
        return 1, 0

    def is_conj(self):
        return True


class Case:
    def __init__(self, grid):
        self.grid = grid
        self.whole = sample((12, 12))
        self.a, self.b = (redist.distribute(self.whole, grid) for _ in range(2))
        self.move = redist.Redistribution(self.a.layout, self.b.layout)

    def either(self, good, bad):
        return bad if IS_LAST else good

    def tile(self, spoil):
        return self.either(self.b.local, spoil(self.b.local))


WRONG = [
    (ValueError, "source has shape", lambda c: c.move(c.tile(lambda x: x[1:]), c.a)),
    (TypeError, "dtype float32", lambda c: c.move(c.a, c.tile(np.float32))),
    (ValueError, "read-only", lambda c: c.move(c.a, c.tile(read_only))),
    (ValueError, "read-only", lambda c: c.move.start(c.a, c.tile(read_only))),
    (TypeError, "not list", lambda c: c.move(c.tile(np.ndarray.tolist), c.a)),
    (TypeError, "not NoneType", lambda c: c.move(c.a, c.either(c.b, None))),
    (TypeError, "factor", lambda c: c.move(c.a, c.b, c.either(2, 2j))),
    (ValueError, "overlap", lambda c: c.move(c.a, c.either(c.b, c.a))),
    (ValueError, "tile has shape", lambda c: redist.Tensor(c.a.layout, c.tile(np.ravel))),
    (TypeError, "fixed size", lambda c: redist.Tensor(c.a.layout, c.tile(lambda x: x.astype("O")))),
    (TypeError, "masked", lambda c: redist.Tensor(c.a.layout, c.tile(np.ma.array))),
    (
        ValueError,
        "read-only",
        lambda c: c.a.redistribute(out=redist.Tensor(c.a.layout, c.tile(read_only))),
    ),
    (ValueError, "no mode 7", lambda c: c.a.redistribute(c.either("[(),()]", "[(7),()]"))),
    (ValueError, "option method", lambda c: c.a.redistribute(method=c.either("direct", "best"))),
    (TypeError, "integer", lambda c: redist.Grid(WORLD, c.either(WORLD.size, 1.5))),
    (ValueError, "fit together", lambda c: redist.einsum("ij,j", c.a, np.ones(c.either(12, 5)))),
    (TypeError, "only be moved", lambda c: c.a + c.either(1, "one")),
    (ValueError, "no matrix product", lambda c: c.a @ np.ones(c.either(12, 1))),
    (ValueError, "outside", lambda c: c.a.read([[0, c.either(0, 12)]])),
    (IndexError, "outside", lambda c: c.a[0, c.either(0, -13)]),
    (ValueError, "out of bounds", lambda c: c.a.sum(c.either(0, 2))),
    (TypeError, "indexed tensor", lambda c: c.b.__setitem__("ij", c.either(c.a["ij"], c.a))),
    (ValueError, "ijk", lambda c: c.b.__setitem__("ij", c.a[c.either("ij", "ijk")])),
    (ValueError, "lower", lambda c: recorded(c.b, c.either("ij", None))),
    (TypeError, "PathLike", lambda c: c.a.save(c.either("never.npy", 3))),
    (ValueError, "null character", lambda c: c.a.save("x\0.npy")),
    (ValueError, "only have index", lambda c: redist.Program(c.grid, c.either(int, c.a.sum))),
    (ValueError, "only have index", lambda c: redist.Program(c.grid, lambda: c.move(c.a, c.b))),
    (ValueError, "lazy view", lambda c: c.a + c.either(c.whole, Conjugated())),
    (TypeError, "only be moved", lambda c: redist.distribute(np.ones(2, ">c8"), c.grid).conj()),
    (TypeError, "no comparisons", lambda c: c.a == c.b),
    (ValueError, "No such file", lambda c: redist.load("absent.npy", c.grid)),
]
DIFFERENT = [
    lambda c: redist.Tensor(c.a.layout, c.tile(lambda x: x.view("i8"))),
    lambda c: redist.Tensor(c.a.layout, c.tile(lambda x: None)),
    lambda c: redist.Grid(WORLD, c.either((WORLD.size, 1), (1, WORLD.size))),
    lambda c: redist.distribute(np.ones(c.either(3, 4)), c.grid),
    lambda c: c.a.redistribute(c.either("[(0),()]", "[(),(0)]")),
    lambda c: c.a * c.either(2, 3),
    lambda c: c.b.__setitem__((0, 0), c.either(2, 3)),
    lambda c: redist.Tensor(redist.Layout(c.grid, (4, 4), symmetry=c.either("", "[ab]"))),
    lambda c: c.a + c.either(c.b, c.whole),
    lambda c: c.move(c.a, c.b, c.either(1, 2)),
]


def assert_refused(grid, kind, cause, call):
    case = Case(grid)
    with pytest.raises(kind, match=cause):
        call(case)
    assert_same((case.a + case.b).gather(), 2 * case.whole)


@pytest.mark.parametrize("kind, cause, call", WRONG)
def test_one_ranks_bad_input_raises_on_all(grid, kind, cause, call):
    assert_refused(grid, kind, cause, call)


@pytest.mark.skipif(WORLD.size == 1, reason="one rank cannot disagree")
@pytest.mark.parametrize("call", DIFFERENT)
def test_ranks_that_disagree_raise_on_all(grid, call):
    assert_refused(grid, ValueError, "disagree", call)


@pytest.mark.skipif(WORLD.size == 1, reason="all layouts are alike")
def test_a_kept_plan_takes_tensors_only_in_its_layouts():
    line, whole = redist.Grid(WORLD, WORLD.size), np.arange(2.0 * WORLD.size)
    blocks, pairs, cyclic, out = (
        redist.distribute(whole, line, f"[{text}]") for text in ["(0):block", "(0):2", "(0)", "()"]
    )
    move = redist.Redistribution(blocks.layout, out.layout)
    move(pairs, out)
    with pytest.raises(ValueError, match="but the plan is for"):
        move(cyclic, out)
    assert_same(out.local, whole)

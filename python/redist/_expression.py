"""Index statements, and programs of them."""

from __future__ import annotations

import contextlib
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from . import _core
from ._arrays import Dtype, algebra_of, as_dtype, as_text, require_conversion, require_number
from ._grid import Grid, checked_grid
from ._options import core_options
from ._together import explain

# Those being recorded, the innermost last.
_recorded_grids: list[Grid] = []


def is_scalar(value: object) -> bool:
    return isinstance(value, (numbers.Number, np.bool_))


def result_dtype(operation: np.ufunc, *operands: Any) -> Dtype:
    """As NumPy has it, for dtypes and scalars."""
    for dtype in operands:
        if isinstance(dtype, np.dtype):
            require_number(dtype)
    samples = [np.empty(0, each) if isinstance(each, np.dtype) else each for each in operands]
    result: Dtype = operation(*samples).dtype
    require_number(result)
    return result


class Indexable:
    """What can stand in a statement, as A["ij"]."""

    _core: _core.Tensor | _core.Temporary
    _dtype: Dtype

    def _own_grid(self) -> Grid | None:
        return None

    def _require_writable(self) -> None:
        pass

    def _indexed(self, indices: str) -> Expression:
        return Expression(None, self, indices)

    def _assign(
        self,
        indices: str,
        value: Any,
        options: Mapping[str, Any] | None = None,
        is_new: bool = False,
    ) -> None:
        grid = self._own_grid() or (_recorded_grids[-1] if _recorded_grids else None)
        if grid is None:
            raise ValueError("a Temporary can only be assigned in a Program")

        # While a program is recorded, it shares the failures itself.
        with contextlib.nullcontext() if grid._is_recording else grid._together():
            self._require_writable()
            target, _ = self._indexed(indices)._term()
            adds = isinstance(value, _Increment) and value.starts_from(self, indices)
            term, dtype = value.change() if adds else _term_of(value, self._dtype)
            require_conversion(dtype, self._dtype)
            chosen = core_options(options) if options else None
        target.assign(adds, term, chosen, grid._kept if is_new else None)


def _require_operand(value: object) -> None:
    if not isinstance(value, Expression) and not is_scalar(value):
        raise TypeError(
            f'expected a number or an indexed tensor such as A["ij"], not {type(value).__name__}'
        )


def _term_of(value: Any, beside: Dtype) -> tuple[_core.Term, Dtype]:
    if isinstance(value, Expression):
        return value._term()
    _require_operand(value)
    dtype = np.result_type(value, beside)
    require_number(dtype)
    return _core.Term.constant(algebra_of(dtype), np.array(value, dtype).tobytes()), dtype


class Expression:
    """Indexed tensors such as A["ik"], and their sums, products and quotients.

    Nothing is checked or computed until it is assigned, as in C["ij"] += 2 * A["ik"] * B["kj"].
    """

    __array_ufunc__ = None

    def __init__(self, operation: np.ufunc | None, *operands: Any) -> None:
        self._operation, self._operands = operation, operands

    def __add__(self, other: Any) -> Expression:
        return Expression(np.add, self, other)

    def __radd__(self, other: Any) -> Expression:
        return Expression(np.add, other, self)

    def __sub__(self, other: Any) -> Expression:
        return Expression(np.subtract, self, other)

    def __rsub__(self, other: Any) -> Expression:
        return Expression(np.subtract, other, self)

    def __mul__(self, other: Any) -> Expression:
        return Expression(np.multiply, self, other)

    def __rmul__(self, other: Any) -> Expression:
        return Expression(np.multiply, other, self)

    def __truediv__(self, other: Any) -> Expression:
        return Expression(np.divide, self, other)

    def __rtruediv__(self, other: Any) -> Expression:
        return Expression(np.divide, other, self)

    def __neg__(self) -> Expression:
        return Expression(np.negative, self)

    def __iadd__(self, other: Any) -> Expression:
        return _Increment(np.add, self, other)

    def __isub__(self, other: Any) -> Expression:
        return _Increment(np.subtract, self, other)

    def conj(self) -> Expression:
        """The complex conjugate."""
        return Expression(np.conjugate, self)

    def astype(self, dtype: Any) -> Expression:
        """The same, computed in another number type."""
        return Expression(np.positive, self, dtype)

    def sum(self) -> Any:
        """Collective. The sum over all its indices, on every rank."""
        with self._grid()._together():
            term, dtype = self._term()
        return np.frombuffer(term.total(), dtype)[0]

    def norm(self) -> float:
        """Collective. The square root of the sum of its squared magnitudes, on every rank."""
        with self._grid()._together():
            term, _ = self._term()
        return term.norm()

    def _grid(self) -> Grid:
        waiting: list[Any] = [self]
        while waiting:
            next = waiting.pop()
            if isinstance(next, Indexable) and (grid := next._own_grid()):
                return grid
            if isinstance(next, Expression):
                waiting += reversed(next._operands)
        raise ValueError("a Temporary has no value outside its Program")

    def _term(self) -> tuple[_core.Term, Dtype]:
        if self._operation is None:
            tensor, indices = self._operands
            require_number(tensor._dtype)
            return _core.Term.leaf(tensor._core, as_text(indices, "the indices")), tensor._dtype
        if self._operation is np.positive:
            (term, own), dtype = self._operands[0]._term(), as_dtype(self._operands[1])
            require_conversion(own, dtype)
            return term.converted(algebra_of(dtype)), dtype
        (first, *rest), dtype = self._operand_terms(self._operation)
        return getattr(first, self._operation.__name__)(*rest), dtype

    def _operand_terms(self, operation: np.ufunc) -> tuple[list[_core.Term], Dtype]:
        """In the type that NumPy gives the result."""
        for each in self._operands:
            _require_operand(each)
        known = {id(each): each._term() for each in self._operands if isinstance(each, Expression)}
        kinds = [known[id(each)][1] if id(each) in known else each for each in self._operands]
        dtype = result_dtype(operation, *kinds)
        terms = [(known.get(id(each)) or _term_of(each, dtype))[0] for each in self._operands]
        return [term.converted(algebra_of(dtype)) for term in terms], dtype


class _Increment(Expression):
    """What += and -= give. Python then assigns it, and the target need not be read."""

    def starts_from(self, target: Indexable, indices: str) -> bool:
        start = self._operands[0]
        return (
            start._operation is None
            and start._operands[0] is target
            and start._operands[1] == indices
        )

    def change(self) -> tuple[_core.Term, Dtype]:
        subtracts = self._operation is np.subtract
        (_, term), dtype = self._operand_terms(np.subtract if subtracts else np.add)
        return term.negative() if subtracts else term, dtype


class Temporary(Indexable):
    """A tensor that exists only within one program, which chooses its distribution.

    Each assignment gives it a shape. By default it has the algebra of what is assigned to it.
    """

    def __init__(
        self,
        dtype: Any = np.float64,
        *,
        symmetry: str = "",
        semiring: str | None = None,
        name: str = "",
    ) -> None:
        self._dtype = as_dtype(dtype)
        algebra = algebra_of(self._dtype, semiring)
        self._core = _core.Temporary.make(name, algebra, semiring is not None, symmetry)

    def __getitem__(self, indices: str) -> Expression:
        return self._indexed(indices)

    def __setitem__(self, indices: str, value: Any) -> None:
        self._assign(indices, value)


class Program:
    """Statements that are optimised together, and can be run many times. Collective.

    It calls `statements` once, and records its index statements instead of running them. The
    tensors in `constants` must not change from the first run on.
    """

    def __init__(
        self,
        grid: Grid,
        statements: Callable[[], object],
        constants: Iterable[Indexable] = (),
        **options: Any,
    ) -> None:
        with checked_grid(grid)._together():
            fixed = [_constant(tensor) for tensor in constants]
            chosen = core_options(options)
        failures: list[Exception] = []

        def record() -> None:
            grid._is_recording = True
            _recorded_grids.append(grid)
            try:
                statements()
            except Exception as error:
                failures.append(error)
                raise
            finally:
                _recorded_grids.remove(grid)
                grid._is_recording = False

        try:
            self._core = _core.Program.record(grid._core, record, fixed, chosen)
        except Exception as shared:
            explain(grid._together(), shared, failures[0] if failures else None)

    def __call__(self) -> None:
        """Collective. Runs the statements."""
        self._core.run()

    @property
    def flops(self) -> float:
        """Of one run, on all ranks together."""
        return self._core.flops()

    def __str__(self) -> str:
        return self._core.describe().rstrip("\n")


def _constant(tensor: object) -> _core.Term:
    if not isinstance(tensor, Indexable):
        raise TypeError(f"a constant must be a tensor, not {type(tensor).__name__}")
    return tensor._indexed("")._term()[0]

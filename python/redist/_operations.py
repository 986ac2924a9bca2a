"""NumPy's operations, written as index statements."""

from __future__ import annotations

import functools
import operator
import string
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core, _dense, _sparse, _tensor
from ._arrays import (
    Dtype,
    Shape,
    algebra_of,
    as_dtype,
    as_modes,
    as_text,
    as_values,
    is_regular,
    require_number,
)
from ._expression import Expression, is_scalar, result_dtype
from ._grid import Grid, checked_grid
from ._layout import Layout
from ._options import core_options


def letters(count: int) -> str:
    if count > len(string.ascii_letters):
        raise ValueError("arithmetic takes tensors of up to 52 modes")
    return string.ascii_letters[:count]


def _is_scipy(value: object) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def _is_sparse(value: object) -> bool:
    return isinstance(value, _sparse.SparseTensor) or _is_scipy(value)


def _whole(value: Any, role: str) -> Any:
    """A tensor, or an array that every rank gives, as the library can use it."""
    if isinstance(value, _tensor.AnyTensor) or _is_scipy(value):
        return value
    array = as_values(value, role)
    as_dtype(array.dtype)
    return array if is_regular(array) else array.copy()


def _facts_of(operand: Any) -> object:
    kind = type(operand).__name__
    return kind, getattr(operand, "shape", ()), str(getattr(operand, "dtype", ""))


def _on_grid(operand: Any, grid: Grid, semiring: str | None) -> Any:
    if _is_scipy(operand):
        return distribute(operand, grid, semiring=semiring)
    if not isinstance(operand, np.ndarray):
        return operand
    layout = Layout._replicated(grid, operand.shape)
    has_tile = layout.local_shape == operand.shape
    return _dense.Tensor(
        layout, operand if has_tile else np.empty(layout.local_shape, operand.dtype)
    )


def _first_tensor(*values: object) -> _tensor.AnyTensor:
    for value in values:
        if isinstance(value, _tensor.AnyTensor):
            return value
    raise TypeError("an operand, or out, must be a Tensor or a SparseTensor")


def distribute(
    whole: Any,
    grid: Grid,
    distribution: Any = None,
    *,
    symmetry: str = "",
    semiring: str | None = None,
) -> Any:
    """Collective. A Tensor from an array that every rank gives, or a SparseTensor from SciPy's.

    `distribution` and `symmetry` are as for Layout. The array must have that symmetry already.
    """
    with checked_grid(grid)._together() as facts:
        whole = _whole(whole, "the array")
        if isinstance(whole, _tensor.AnyTensor):
            raise TypeError("it is distributed already\nUse its redistribute().")
        if _is_scipy(whole):
            if symmetry:
                raise ValueError("a sparse tensor cannot have a symmetry")
            layout = Layout.sparse(grid, whole.shape, distribution)
            whole = whole.tocoo(copy=True)
            whole.sum_duplicates()
            facts.append(whole.nnz)
        else:
            layout = Layout(grid, whole.shape, distribution, symmetry=symmetry)
        facts += [_facts_of(whole), layout.distribution, symmetry]
    if _is_scipy(whole):
        sparse = _sparse.SparseTensor(layout, dtype=whole.dtype, semiring=semiring)
        share = slice(grid._rank, None, grid._size)
        sparse.accumulate(np.stack([each[share] for each in whole.coords], 1), whole.data[share])
        return sparse
    source, result = (
        _on_grid(whole, grid, None),
        _dense.Tensor(layout, dtype=whole.dtype, semiring=semiring),
    )
    if layout._is_plain:
        return source.redistribute(out=result)
    source._core.repack(result._core, True)
    return result


def _stretched(indices: Sequence[str], shapes: Sequence[Shape]) -> tuple[list[str], dict[str, int]]:
    """Gives an extent of 1 that NumPy would stretch a letter of its own, which is then summed."""
    extents: dict[str, int] = {}
    for own, shape in zip(indices, shapes):
        for letter, extent in zip(own, shape):
            known = extents.get(letter, 1)
            if (extent != known and 1 not in (extent, known)) or shape[own.index(letter)] != extent:
                raise ValueError(f"the shapes {', '.join(map(str, shapes))} do not fit together")
            extents[letter] = known if extent == 1 else extent
    unused = [letter for letter in string.ascii_letters if letter not in extents]
    renamed = []
    for own, shape in zip(indices, shapes):
        for letter, extent in dict(zip(own, shape)).items():
            if extent != extents[letter]:
                if not unused:
                    raise ValueError("the operands need more than 52 letters")
                own = own.replace(letter, unused.pop())
        renamed.append(own)
    return renamed, extents


def _check_out(out: object, shape: Shape, dtype: Dtype) -> None:
    if not isinstance(out, _tensor.AnyTensor):
        raise TypeError(f"out must be a Tensor or a SparseTensor, not {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"the result has shape {shape}, but its target has {out.shape}")
    if not np.can_cast(dtype, out.dtype, "same_kind"):
        raise TypeError(f"a result of dtype {dtype} cannot be written to one of {out.dtype}")


def einsum(
    subscripts: str,
    *operands: Any,
    out: Any = None,
    dtype: Any = None,
    semiring: str | None = None,
    distribution: Any = None,
    optimize: Any = True,
    **options: Any,
) -> Any:
    """Collective. As numpy.einsum, which it always optimises. It gives `out`, or a new tensor.

    Operands are tensors on one grid, or arrays that every rank gives. The result is sparse if they
    all are. `semiring` is by default that of `out`, or of the first tensor. The options are those
    of the C++ library, such as variant and memory_limit.
    """
    first = _first_tensor(out, *operands)
    with first.grid._together() as facts:
        wholes = [_whole(operand, "an operand") for operand in operands]
        shapes = [whole.shape for whole in wholes]
        for whole in wholes:
            require_number(whole.dtype)
        *indices, result = _core.parse_subscripts(
            as_text(subscripts, "the subscripts"), list(map(len, shapes))
        )
        indices, extents = _stretched(indices, shapes)
        shape = tuple(extents[letter] for letter in result)
        semiring = first.semiring if semiring is None else semiring
        common = np.result_type(
            *(whole.dtype for whole in wholes), *([out.dtype] if out is first else [])
        )
        dtype = common if dtype is None else as_dtype(dtype)
        algebra_of(dtype, semiring)
        core_options(options)
        is_sparse = bool(shape) and all(map(_is_sparse, wholes))
        if out is None:
            layout = (Layout.sparse if is_sparse else Layout)(first.grid, shape, distribution)
        else:
            _check_out(out, shape, dtype)
            if semiring != out.semiring or distribution is not None:
                raise ValueError("out has a semiring and a distribution of its own")
            if out.layout.symmetry:
                raise ValueError('out is packed\nWrite a statement, as out["ab"] = ...')
        facts += [subscripts, out is None, str(dtype), semiring, *map(_facts_of, wholes)]
    factors = [
        _on_grid(whole, first.grid, semiring)[own].astype(dtype)
        for whole, own in zip(wholes, indices)
    ]
    kind = _sparse.SparseTensor if is_sparse else _dense.Tensor
    target = kind(layout, dtype=dtype, semiring=semiring) if out is None else out
    target._assign(result, functools.reduce(operator.mul, factors), options, is_new=out is None)
    return target


def matmul(left: Any, right: Any, out: Any = None) -> Any:
    with _first_tensor(left, right).grid._together():
        left, right = _whole(left, "an operand"), _whole(right, "an operand")
        if not left.shape or not right.shape or left.shape[-1] != right.shape[-2:][0]:
            raise ValueError(f"shapes {left.shape} and {right.shape} have no matrix product")
    rows, columns = "i" * (len(left.shape) > 1), "j" * (len(right.shape) > 1)
    return einsum(f"...{rows}k,...k{columns}->...{rows}{columns}", left, right, out=out)


def sum_over(tensor: _tensor.AnyTensor, axis: Any, dtype: Any) -> Any:
    with tensor.grid._together():
        require_number(tensor.dtype)
        summed = as_modes(range(tensor.ndim) if axis is None else axis, tensor.ndim)
        if dtype is None and tensor.semiring is None:
            dtype = np.empty(0, tensor.dtype).sum().dtype
    own = letters(tensor.ndim)
    kept = "".join(letter for mode, letter in enumerate(own) if mode not in summed)
    result = einsum(f"{own}->{kept}", tensor, dtype=dtype)
    return result if kept else result.gather()[()]


def _keeps_packing(operation: np.ufunc, operands: Sequence[Any]) -> bool:
    """Whether the result has the symmetry and the sectors of the first tensor."""
    if operation in (np.add, np.subtract):
        kinds = [
            (each.shape, each.layout._packing)
            for each in operands
            if isinstance(each, _tensor.AnyTensor)
        ]
        return len(kinds) == 2 and kinds[0] == kinds[1]
    return (
        len(operands) == 1
        or is_scalar(operands[1])
        or (operation is np.multiply and is_scalar(operands[0]))
    )


def elementwise(operation: np.ufunc, *operands: Any, out: _tensor.AnyTensor | None = None) -> Any:
    first = _first_tensor(*operands)
    with first.grid._together() as facts:
        wholes = [each if is_scalar(each) else _whole(each, "an operand") for each in operands]
        shapes = [getattr(whole, "shape", ()) for whole in wholes]
        result = letters(max(map(len, shapes)))
        indices, extents = _stretched([result[len(result) - len(own) :] for own in shapes], shapes)
        shape = tuple(extents[letter] for letter in result)
        dtype = result_dtype(
            operation, *(each if is_scalar(each) else each.dtype for each in wholes)
        )
        sparse = [_is_sparse(whole) for whole in wholes]
        is_sparse = (
            any(sparse)
            if operation is np.multiply
            else all(sparse) or (operation is np.divide and sparse[0])
        )
        fits = first.shape == shape and (
            first.layout._is_plain or _keeps_packing(operation, wholes)
        )
        if out is not None:
            _check_out(out, shape, dtype)
            if not fits:
                raise ValueError("the result does not have its target's symmetry or sectors")
        layout = (
            first.layout if fits else (Layout.sparse if is_sparse else Layout)(first.grid, shape)
        )
        facts += [operation.__name__, *map(_facts_of, wholes), *filter(is_scalar, wholes)]
    terms = [
        whole if is_scalar(whole) else _on_grid(whole, first.grid, first.semiring)[own]
        for whole, own in zip(wholes, indices)
    ]
    kind = _sparse.SparseTensor if is_sparse else _dense.Tensor
    target = kind(layout, dtype=dtype, semiring=first.semiring) if out is None else out
    target._assign(result, Expression(operation, *terms), is_new=out is None)
    return target

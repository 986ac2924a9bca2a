"""What dense and sparse tensors share."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar, overload

import numpy as np

from . import _core
from ._arrays import (
    Dtype,
    Shape,
    algebra_of,
    as_dtype,
    as_integers,
    as_modes,
    as_text,
    require_conjugable,
    require_conversion,
    require_number,
)
from ._expression import Expression, Indexable, is_scalar
from ._grid import Grid
from ._layout import Layout
from ._options import core_options, with_plain_modes
from ._together import BadIndexError

Same = TypeVar("Same", bound="AnyTensor")

_PART_OPTIONS = ("source_offsets", "target_offsets", "extents")


def shape_after(shape: Shape, options: dict[str, Any]) -> Shape:
    if options.get("extents") is not None:
        shape = as_integers(options["extents"])
    elif options.get("source_offsets") is not None:
        shape = tuple(n - first for n, first in zip(shape, as_integers(options["source_offsets"])))
    kept = [extent for mode, extent in enumerate(shape) if mode not in (options["sum"] or ())]
    if len(options["permute"] or kept) != len(kept):
        raise ValueError(f"{options['permute']} is no permutation of {len(kept)} modes")
    return tuple(kept[mode] for mode in options["permute"] or range(len(kept)))


def _box_of(key: Any, shape: Shape) -> list[int | range]:
    """For each mode, an index or consecutive ones."""
    parts = list(key) if isinstance(key, tuple) else [key]
    rest = next((place for place, part in enumerate(parts) if part is ...), len(parts))
    before, after = parts[:rest], parts[rest + 1 :]
    if len(before + after) > len(shape):
        raise BadIndexError(f"too many indices for a tensor of shape {shape}")
    box: list[int | range] = []
    for part, extent in zip(
        before + [slice(None)] * (len(shape) - len(before + after)) + after, shape
    ):
        if isinstance(part, slice) and part.step in (None, 1):
            box.append(range(extent)[part])
        elif not isinstance(part, (int, np.integer)) or isinstance(part, bool):
            raise TypeError(f"an index must be an integer or a slice without a step, not {part!r}")
        elif not -extent <= part < extent:
            raise BadIndexError(f"index {part} is outside a mode of extent {extent}")
        else:
            box.append(int(part) % extent)
    return box


class AnyTensor(Indexable):
    """A Tensor or a SparseTensor. Its methods and operators are collective."""

    __array_ufunc__ = None
    _core: _core.Tensor
    _layout: Layout
    _semiring: str | None

    @property
    def layout(self) -> Layout:
        """Which rank holds which elements."""
        return self._layout

    @property
    def grid(self) -> Grid:
        """That of its layout."""
        return self._layout.grid

    @property
    def shape(self) -> Shape:
        """Of the whole tensor."""
        return self._layout.shape

    @property
    def ndim(self) -> int:
        """Its number of modes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The product of its extents."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> Dtype:
        """Of its elements."""
        return self._dtype

    @property
    def semiring(self) -> str | None:
        """None for ordinary arithmetic."""
        return self._semiring

    @overload
    def redistribute(
        self: Same, to: Any = None, *, out: None = None, reduce: str | None = None, **options: Any
    ) -> Same: ...
    @overload
    def redistribute(self, *, out: Same, reduce: str | None = None, **options: Any) -> Same: ...
    def redistribute(
        self,
        to: Any = None,
        *,
        out: AnyTensor | None = None,
        reduce: str | None = None,
        **options: Any,
    ) -> AnyTensor:
        """A copy in another distribution or Layout, or in `out`. Redistribution has the options."""
        with self.grid._together() as facts:
            options = with_plain_modes(options, self.ndim)
            if out is None:
                layout = to if isinstance(to, Layout) else self._layout_for(to, options)
            elif to is not None:
                raise TypeError("give a distribution or out, but not both")
            elif not isinstance(out, AnyTensor):
                raise TypeError(f"out must be a tensor, not {type(out).__name__}")
            else:
                layout = out.layout
                out._require_writable()
                require_conversion(self.dtype, out.dtype)
            require_conjugable(self.dtype, options)
            algebra = algebra_of(self.dtype, self.semiring)
            if reduce is not None:
                (self if out is None else out)._require_dense("reduce")
                self._require_dense("reduce")
                algebra = algebra.monoid(as_text(reduce, "reduce"))
            chosen = core_options(options)
            facts += [type(out).__name__, layout._facts, layout.grid is self.grid]
            is_part = any(options.get(name) is not None for name in _PART_OPTIONS)
        if out is None:
            out = self._like(layout) if is_part else self._unwritten_like(layout)
        self._core.move(out._core, chosen, algebra)
        return out

    def transpose(self: Same, *axes: Any) -> Same:
        """A copy with its modes reordered, as by numpy.transpose."""
        with self.grid._together():
            given = axes[0] if len(axes) == 1 else axes or None
            modes = as_modes(range(self.ndim)[::-1] if given is None else given, self.ndim)
            if len(modes) != self.ndim:
                raise ValueError(f"{modes} is no permutation of {self.ndim} modes")
            source = self._layout._core
            layout = (
                Layout._of(self.grid, source.permuted(modes)) if self._layout._is_plain else None
            )
        return self.unpack().redistribute(layout, permute=modes)

    @property
    def T(self: Same) -> Same:
        """Collective. A copy with its modes reversed."""
        return self.transpose()

    def unpack(self: Same) -> Same:
        """The full tensor, without a symmetry or sectors; itself if it has none."""
        return self

    def astype(self: Same, dtype: Any) -> Same:
        """A copy with elements of another number type."""
        with self.grid._together():
            dtype = as_dtype(dtype)
            require_conversion(self.dtype, dtype)
            if self._layout._core.is_partial() and dtype != self.dtype and dtype.kind not in "fc":
                raise ValueError(
                    "each term of a partial tensor would be rounded\nRedistribute it first."
                )
        return self.redistribute(out=self._like(self._layout, dtype))

    def copy(self: Same) -> Same:
        """In the same layout."""
        return self.astype(self.dtype)

    def conj(self: Same) -> Same:
        """The complex conjugate."""
        return self.redistribute(self._layout, conjugate=self.dtype.kind == "c")

    def sum(self, axis: int | Iterable[int] | None = None, dtype: Any = None) -> Any:
        """As numpy.sum, by the tensor's algebra. Over all modes, it is a scalar on every rank."""
        return _operations.sum_over(self, axis, dtype)

    def norm(self) -> float:
        """The Frobenius norm, on every rank."""
        return self._indexed(_operations.letters(self.ndim)).norm()

    def gather(self) -> Any:
        """The whole tensor, on every rank."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an .npy, .mtx or .tns file in parallel, whole or not at all."""
        with self.grid._together():
            name = as_text(os.fsdecode(path), "the path")
            require_number(self.dtype)
        self.unpack()._core.save(name)

    @overload
    def __getitem__(self, key: str) -> Expression: ...
    @overload
    def __getitem__(self, key: Any) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        """With letters, an Expression. Otherwise collective: an element, or a copy of a part."""
        if isinstance(key, str):
            return self._indexed(key)
        with self.grid._together() as facts:
            box = _box_of(key, self.shape)
            facts += box
        picked = [mode for mode, part in enumerate(box) if isinstance(part, int)]
        if len(picked) == self.ndim:
            return self._element(box)
        return self._part(box, picked)

    def __setitem__(self, key: Any, value: Any) -> None:
        """With letters, a statement. With an index for each mode, sets that element."""
        if isinstance(key, str):
            return self._assign(key, value)
        with self.grid._together() as facts:
            self._require_dense("setting an element")
            box = _box_of(key, self.shape)
            if not all(isinstance(part, int) for part in box):
                raise TypeError(
                    "only single elements can be set\n"
                    "For a part, redistribute with out and target_offsets."
                )
            facts += box
        self._set_element(box, value)

    def _part(self, box: list[int | range], picked: list[int]) -> AnyTensor:
        offsets = [part if isinstance(part, int) else min(part.start, part.stop) for part in box]
        extents = [1 if isinstance(part, int) else len(part) for part in box]
        return self._without(
            picked, {"source_offsets": offsets or None, "extents": extents or None}
        )

    def _without(self, picked: list[int], part: dict[str, Any]) -> AnyTensor:
        """A part, less modes in which it has one index."""
        result: AnyTensor = self.redistribute(sum=picked, **part)
        return result

    def _element(self, index: list[Any]) -> Any:
        return self._part(index, list(range(self.ndim))).gather()[()]

    def _set_element(self, index: list[Any], value: Any) -> None:
        raise NotImplementedError

    def _require_dense(self, what: str) -> None:
        pass

    def _layout_for(self, distribution: Any, options: dict[str, Any]) -> Layout:
        shape = shape_after(self.shape, options)
        return Layout(self.grid, shape, distribution, symmetry=self._layout.symmetry)

    def _like(self: Same, layout: Layout, dtype: Dtype | None = None) -> Same:
        make: Any = type(self)
        result: Same = make(
            layout, dtype=self.dtype if dtype is None else dtype, semiring=self.semiring
        )
        return result

    def _unwritten_like(self, layout: Layout) -> AnyTensor:
        return self._like(layout)

    def _own_grid(self) -> Grid:
        return self.grid

    def __add__(self, other: Any) -> Any:
        return _operations.elementwise(np.add, self, other)

    def __radd__(self, other: Any) -> Any:
        return _operations.elementwise(np.add, other, self)

    def __iadd__(self, other: Any) -> Any:
        return _operations.elementwise(np.add, self, other, out=self)

    def __sub__(self, other: Any) -> Any:
        return _operations.elementwise(np.subtract, self, other)

    def __rsub__(self, other: Any) -> Any:
        return _operations.elementwise(np.subtract, other, self)

    def __isub__(self, other: Any) -> Any:
        return _operations.elementwise(np.subtract, self, other, out=self)

    def __mul__(self, other: Any) -> Any:
        return _operations.elementwise(np.multiply, self, other)

    def __rmul__(self, other: Any) -> Any:
        return _operations.elementwise(np.multiply, other, self)

    def __imul__(self, other: Any) -> Any:
        return _operations.elementwise(np.multiply, self, other, out=self)

    def __truediv__(self, other: Any) -> Any:
        return _operations.elementwise(np.divide, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _operations.elementwise(np.divide, other, self)

    def __itruediv__(self, other: Any) -> Any:
        return _operations.elementwise(np.divide, self, other, out=self)

    def __neg__(self) -> Any:
        return _operations.elementwise(np.negative, self)

    def __matmul__(self, other: Any) -> Any:
        return _operations.matmul(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return _operations.matmul(other, self)

    def __imatmul__(self, other: Any) -> Any:
        return _operations.matmul(self, other, out=self)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, (AnyTensor, np.ndarray)) or is_scalar(other):
            raise TypeError("distributed tensors have no comparisons\nCompare what gather() gives.")
        return NotImplemented

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        return bool(self._scalar())

    def __float__(self) -> float:
        return float(self._scalar())

    def __complex__(self) -> complex:
        return complex(self._scalar())

    def __int__(self) -> int:
        return int(self._scalar())

    def _scalar(self) -> Any:
        if self.shape:
            raise TypeError(f"a tensor of shape {self.shape} is not a scalar")
        return self.gather()[()]

    def __array__(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError(
            "a distributed tensor is not an array\nUse its gather(), or its local tile."
        )

    def __iter__(self) -> NoReturn:
        self.__array__()

    def __repr__(self) -> str:
        semiring = f", {self.semiring}" if self.semiring else ""
        layout = repr(self._layout).partition(" ")[2]
        return f"<redist.{type(self).__name__} of {self.dtype}{semiring} {layout}"


# Last, since it makes tensors of the subclasses.
from . import _operations  # noqa: E402

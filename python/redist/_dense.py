"""Tensors whose tiles are NumPy arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _core
from ._arrays import (
    Array,
    algebra_of,
    as_array,
    as_dtype,
    as_text,
    as_values,
    is_regular,
    require_number,
)
from ._layout import Layout, checked_layout
from ._tensor import AnyTensor
from ._together import BadIndexError


class Tensor(AnyTensor):
    """A layout, and an array for this rank's tile. Making one is collective.

    `local` is wrapped without a copy, whatever its strides: anything with the buffer protocol or
    DLPack. Without it, the tile is a new array of zeros in C order, by default of float64.
    `semiring` is a name such as "min-plus". Programs print `name`.
    """

    def __init__(
        self,
        layout: Layout,
        local: Any = None,
        *,
        dtype: Any = None,
        semiring: str | None = None,
        name: str = "",
    ) -> None:
        self._layout, self._semiring = checked_layout(layout), semiring
        with layout.grid._together() as facts:
            if local is not None:
                local = _checked_tile(layout, as_array(local, "the tile"), dtype)
            self._dtype = as_dtype(dtype if local is None else local.dtype)
            algebra = algebra_of(self._dtype, semiring)
            name = as_text(name, "the name")
            facts += [
                layout._facts,
                str(self._dtype),
                semiring,
                "new" if local is None else "given",
            ]
        if local is None:
            local = np.ndarray(
                layout.local_shape, self._dtype, _core.allocate(layout._core, algebra, True)
            )
        self._local: Array = local
        self._core = _core.Tensor.borrow(layout._core, algebra, local, name)

    @property
    def local(self) -> Array:
        """This rank's tile."""
        return self._local

    def gather(self) -> Array:
        """The whole tensor, as a new array on every rank."""
        return (
            self.unpack()
            .redistribute(Layout._replicated(self.grid._of_all_ranks(), self.shape))
            .local
        )

    def pack(self, layout: Layout | str) -> Tensor:
        """A copy in a symmetry, or a layout with one or with sectors, which it must fit already."""
        with self.grid._together():
            if not isinstance(layout, Layout):
                layout = Layout(self.grid, self.shape, symmetry=layout)
        packed = self._like(layout)
        self._core.repack(packed._core, True)
        return packed

    def unpack(self) -> Tensor:
        """The full tensor, without a symmetry or sectors; itself if it has none."""
        if self._layout._is_plain:
            return self
        full = self._like(Layout(self.grid, self.shape))
        self._core.repack(full._core, False)
        return full

    def to_sparse(self, distribution: Any = None) -> _sparse.SparseTensor:
        """A copy of the elements that are not its algebra's zero."""
        with self.grid._together():
            layout = Layout.sparse(self.grid, self.shape, distribution)
        sparse = _sparse.SparseTensor(layout, dtype=self.dtype, semiring=self.semiring)
        return self.unpack().redistribute(out=sparse)

    def read(self, indices: Any) -> Array:
        """The elements at `indices`, which has a row for each. Each rank asks for any, or none."""
        with self.grid._together():
            keys = self._keys(indices)
            values = np.empty(len(keys), self.dtype)
        self._core.read(keys, values)
        return values

    def write(self, indices: Any, values: Any) -> None:
        """Sets elements, given as for read. Of a rank's values for one, the last counts."""
        self._core.write(*self._entries(indices, values, adds=False))

    def accumulate(self, indices: Any, values: Any) -> None:
        """Adds to elements, given as for read, in ordinary arithmetic."""
        self._core.accumulate(*self._entries(indices, values, adds=True))

    def _unwritten_like(self, layout: Layout) -> Tensor:
        # The padding of a packed tile must be zero.
        memory = _core.allocate(
            layout._core, algebra_of(self.dtype, self.semiring), not layout._is_plain
        )
        return Tensor(
            layout, np.ndarray(layout.local_shape, self.dtype, memory), semiring=self.semiring
        )

    def _entries(self, indices: Any, values: Any, adds: bool) -> tuple[Array, Array]:
        with self.grid._together():
            self._require_writable()
            if adds:
                require_number(self.dtype)
            keys = self._keys(indices)
            return keys, values_for(len(keys), values, self.dtype)

    def _keys(self, indices: Any) -> Array:
        strides = np.cumprod([1, *self.shape], dtype=np.int64)[:-1]
        return np.ascontiguousarray(index_rows(indices, self.shape) @ strides)

    def _without(self, picked: list[int], part: dict[str, Any]) -> Tensor:
        kept = [mode for mode in range(self.ndim) if mode not in picked]
        result = self._unwritten_like(Layout(self.grid, [part["extents"][mode] for mode in kept]))
        modes = [kept.index(mode) if mode in kept else -1 for mode in range(self.ndim)]
        layout = Layout._of(self.grid, result.layout._core.permuted(modes))
        self.unpack().redistribute(
            out=Tensor(layout, result.local.reshape(layout.local_shape)), **part
        )
        return result

    def _element(self, index: list[Any]) -> Any:
        return self.read([index])[0]

    def _set_element(self, index: list[Any], value: Any) -> None:
        with self.grid._together() as facts:
            values = values_for(1, value, self.dtype)
            facts.append(values.tolist())
        self.write([index], values)

    def _require_writable(self) -> None:
        if not self._local.flags.writeable and self._local.size > 0:
            raise ValueError("the target is read-only")


def _checked_tile(layout: Layout, tile: Array, dtype: Any) -> Array:
    if dtype is not None and as_dtype(dtype) != tile.dtype:
        raise TypeError(f"the tile has dtype {tile.dtype}, not {as_dtype(dtype)}")
    if tile.shape != layout.local_shape:
        raise ValueError(
            f"the tile has shape {tile.shape}, but this rank's has {layout.local_shape}"
        )
    as_dtype(tile.dtype)
    if not is_regular(tile):
        raise ValueError(
            "the tile's elements are not aligned, or its strides are not whole elements\n"
            "Copy it, or give it to a Redistribution."
        )
    return tile


def index_rows(indices: Any, shape: tuple[int, ...]) -> Array:
    """A contiguous row for each element. Negative indices count from the end."""
    rows = as_values(indices, "the indices")
    if rows.ndim == 1 and (len(shape) == 1 or rows.size == 0):
        rows = rows.reshape(len(rows), len(shape))
    if rows.ndim != 2 or rows.shape[1] != len(shape):
        raise ValueError(f"the indices must have shape (n, {len(shape)}), not {rows.shape}")
    if rows.size > 0 and rows.dtype.kind not in "iu":
        raise TypeError(f"the indices must be integers, not {rows.dtype}")
    extents = np.array(shape, np.int64)
    outside = ((rows < -extents) | (rows >= extents)).any(axis=1)
    if outside.any():
        raise BadIndexError(f"index {rows[outside][0].tolist()} is outside shape {shape}")
    rows = rows.astype(np.int64, order="C")
    np.add(rows, extents, out=rows, where=rows < 0)
    return rows


def values_for(count: int, values: Any, dtype: np.dtype[Any]) -> Array:
    result = np.empty(count, dtype)
    given = as_values(values, "the values") if hasattr(values, "__dlpack_device__") else values
    if np.iscomplexobj(given) and dtype.kind != "c":
        raise TypeError(f"complex values cannot be converted to {dtype}")
    result[...] = given
    return result


# Last, since it makes dense tensors in turn.
from . import _sparse  # noqa: E402

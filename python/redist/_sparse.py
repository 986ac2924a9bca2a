"""Tensors that keep only their nonzeros."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _dense
from ._arrays import Array, algebra_of, as_dtype, as_text, require_number
from ._layout import Layout, checked_layout
from ._tensor import AnyTensor, shape_after


class SparseTensor(AnyTensor):
    """A layout, and the elements of this rank's tile that are not its algebra's zero.

    It has none at first. Making one is collective.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        dtype: Any = np.float64,
        semiring: str | None = None,
        name: str = "",
    ) -> None:
        self._layout, self._semiring = checked_layout(layout), semiring
        with layout.grid._together() as facts:
            self._dtype = as_dtype(dtype)
            require_number(self._dtype)
            algebra = algebra_of(self._dtype, semiring)
            self._core = _core.Tensor.sparse(layout._core, algebra, as_text(name, "the name"))
            facts += [layout._facts, str(self._dtype), semiring]

    @property
    def nnz(self) -> int:
        """How many nonzeros the whole tensor has."""
        return self._core.nonzeros()

    @property
    def local(self) -> tuple[NDArray[np.int64], Array]:
        """A copy of this rank's nonzeros, sorted: a row of indices for each, and their values."""
        indices, values = self._core.own_nonzeros()
        own = np.frombuffer(values, self.dtype)
        return np.frombuffer(indices, np.int64).reshape(len(own), self.ndim), own

    def accumulate(self, indices: Any, values: Any) -> None:
        """Adds elements by its algebra. `indices` has a row for each. Ranks give any, or none."""
        with self.grid._together():
            rows = _dense.index_rows(indices, self.shape)
            values = _dense.values_for(len(rows), values, self.dtype)
        self._core.add_nonzeros(rows, values)

    def drop_below(self, threshold: float) -> None:
        """Drops the nonzeros of smaller magnitude."""
        with self.grid._together() as facts:
            threshold = float(threshold)
            facts.append(threshold)
        self._core.drop_below(threshold)

    def to_dense(self, distribution: Any = None) -> _dense.Tensor:
        """A dense copy, with its algebra's zero where it has no nonzero."""
        with self.grid._together():
            layout = Layout(self.grid, self.shape, distribution)
        return self.redistribute(
            out=_dense.Tensor(layout, dtype=self.dtype, semiring=self.semiring)
        )

    def gather(self) -> Any:
        """The whole tensor, on every rank: SciPy's csr_array for a matrix, or else a coo_array."""
        if not self.shape:
            return self.to_dense().gather()
        import scipy.sparse

        everywhere = "[" + ",".join(["()"] * self.ndim) + "]"
        indices, values = self.redistribute(
            Layout.sparse(self.grid._of_all_ranks(), self.shape, everywhere)
        ).local
        whole = scipy.sparse.coo_array((values, tuple(indices.T)), self.shape)
        return whole.tocsr() if self.ndim == 2 else whole

    def _require_dense(self, what: str) -> None:
        raise TypeError(f"{what} needs a dense tensor")

    def _layout_for(self, distribution: Any, options: dict[str, Any]) -> Layout:
        return Layout.sparse(self.grid, shape_after(self.shape, options), distribution)

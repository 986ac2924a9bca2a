"""Moves that are planned once, and run on the caller's arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _core
from ._arrays import (
    Array,
    Dtype,
    algebra_of,
    as_array,
    as_dtype,
    as_text,
    is_regular,
    require_conjugable,
    require_conversion,
    require_number,
)
from ._dense import Tensor
from ._layout import Layout, checked_layout
from ._options import core_options, with_plain_modes
from ._together import explain


def _tile(value: Any, layout: Layout, dtype: Dtype, role: str) -> Array:
    if isinstance(value, Tensor):
        if value.layout is not layout and not layout._has_tile_of(value.layout):
            raise ValueError(f"{role} is in {value.layout}, but the plan is for {layout}")
        value = value.local
    elif type(value) is not np.ndarray:
        value = as_array(value, role)
    shape = layout._local_shape
    array: Array = value
    if array.dtype != dtype:
        raise TypeError(f"{role} has dtype {array.dtype}, but the plan is for {dtype}")
    if array.shape != shape:
        raise ValueError(f"{role} has shape {array.shape}, but this rank's tile has {shape}")
    return array


class Transfer:
    """A move under way. Leave its arrays alone until it has finished."""

    def __init__(self, core: _core.Transfer, target: Array, written: Array) -> None:
        self._core = core
        self._copy = None if target is written else (target, written)

    def wait(self) -> None:
        """Finishes it. Ranks may do so in any order."""
        self._core.wait()
        if self._copy:
            np.copyto(*self._copy)
        self._copy = None

    def test(self) -> bool:
        """Helps the messages along, and finishes it if they are through."""
        is_through = self._core.test()
        if is_through:
            self.wait()
        return is_through


class Redistribution:
    """A planned move: target = alpha * permute(sum(source)) + beta * target. Collective.

    `reduce` names what `sum` does: "max", "min", "product", "and" or "or". The options are those of
    the C++ library, such as sum, permute, conjugate, method and memory_limit.
    """

    def __init__(
        self,
        source: Layout,
        target: Layout,
        dtype: Any = np.float64,
        target_dtype: Any = None,
        *,
        reduce: str | None = None,
        **options: Any,
    ) -> None:
        self._grid = checked_layout(source if isinstance(source, Layout) else target).grid
        with self._grid._together() as facts:
            self._layouts = checked_layout(source), checked_layout(target)
            self._dtypes = (
                as_dtype(dtype),
                as_dtype(dtype if target_dtype is None else target_dtype),
            )
            require_conversion(*self._dtypes)
            require_conjugable(self._dtypes[0], options)
            algebra, written = map(algebra_of, self._dtypes)
            if reduce is not None:
                algebra = algebra.monoid(as_text(reduce, "reduce"))
                written = algebra.carried_over(written)
            chosen = core_options(with_plain_modes(options, len(source.shape)))
            facts += [*map(str, self._dtypes), source._facts, target._facts]
        self._core = _core.Redistribution.make(source._core, target._core, chosen, algebra, written)

    def __call__(self, source: Any, target: Any, alpha: Any = None, beta: Any = None) -> None:
        """Collective. Moves this rank's tile, of any strides. By default alpha is 1, and beta 0."""
        self._call(source, target, alpha, beta, False)

    def start(self, source: Any, target: Any, alpha: Any = None, beta: Any = None) -> Transfer:
        """Collective. Sends the pieces on their way, and leaves the rest to Transfer.wait."""
        transfer = self._call(source, target, alpha, beta, True)
        assert transfer is not None
        return transfer

    def _call(
        self, source: Any, target: Any, alpha: Any, beta: Any, starts: bool
    ) -> Transfer | None:
        self._grid._require_no_recording()
        failure = None
        try:
            try:
                source = _tile(source, self._layouts[0], self._dtypes[0], "the source")
                target = _tile(target, self._layouts[1], self._dtypes[1], "the target")
                flags = target.flags
                if not flags.writeable and target.size > 0:
                    raise ValueError("the target is read-only")
                if alpha is not None or beta is not None:
                    alpha, beta = self._factor(alpha), self._factor(beta)
            except Exception as error:
                failure = error
                self._core.spoil()
            if not starts and flags.aligned and source.flags.aligned:
                if self._core.run(source, target, alpha, beta):
                    return None
            # The library cannot step through the fields of packed records.
            read, written = (tile if is_regular(tile) else tile.copy() for tile in (source, target))
            if starts:
                return Transfer(self._core.start(read, written, alpha, beta), target, written)
            self._core.run(read, written, alpha, beta)
        except ValueError as shared:
            explain(self._grid._together(), shared, failure)
        if written is not target:
            np.copyto(target, written)
        return None

    def _factor(self, value: Any) -> bytes | None:
        if value is None:
            return None
        require_number(self._dtypes[1])
        if not np.can_cast(np.result_type(value, self._dtypes[1]), self._dtypes[1], "same_kind"):
            raise TypeError(f"the factor {value!r} is not of the target's dtype {self._dtypes[1]}")
        return np.array(value, self._dtypes[1]).reshape(()).tobytes()

    @property
    def workspace_bytes(self) -> int:
        """What this rank holds for staging and for intermediate tiles."""
        return self._core.workspace_bytes()

    def certificate(self) -> str:
        """The plan as JSON, with all that redist.verify or redist-verify needs to prove it."""
        return self._core.certificate()

    def __str__(self) -> str:
        return self._core.describe().rstrip("\n")

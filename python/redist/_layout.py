"""Which rank holds which elements."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Shape, as_integers, as_modes, as_text
from ._grid import Grid, checked_grid
from ._options import distribution_text


class Layout:
    """Which rank holds which elements of a tensor. It never communicates, and so raises alone.

    `distribution` is a text such as "[(0),(1)]", "P('x', None)" or "[Shard(0), Partial()]", or such
    an object of JAX or PyTorch. By default it is chosen. With a `symmetry` such as "[ab](ij)k",
    only the unique elements are kept: antisymmetric in brackets, and symmetric in parentheses.
    """

    def __init__(
        self,
        grid: Grid,
        shape: int | Iterable[int],
        distribution: Any = None,
        *,
        symmetry: str = "",
    ) -> None:
        text = None if distribution is None else distribution_text(distribution)
        symmetry = as_text(symmetry, "the symmetry")
        self._adopt(
            grid, _core.Layout.make(checked_grid(grid)._core, as_integers(shape), text, symmetry)
        )

    @staticmethod
    def sparse(grid: Grid, shape: int | Iterable[int], distribution: Any = None) -> Layout:
        """For a SparseTensor. The product of the extents may pass 64 bits."""
        text = None if distribution is None else distribution_text(distribution)
        return Layout._of(
            grid, _core.Layout.sparse(checked_grid(grid)._core, as_integers(shape), text)
        )

    @staticmethod
    def in_sectors(
        grid: Grid,
        modes: Iterable[Iterable[tuple[int, int | Sequence[int]]]],
        signs: str,
        *,
        charge: int | Sequence[int] = (),
        moduli: int | Sequence[int] = (),
        symmetry: str = "",
    ) -> Layout:
        """Keeps only the blocks whose signed charges add up to `charge`.

        Each mode is a list of ranges, as pairs of a length and a charge.
        """
        ranges = [[(length, as_integers(own)) for length, own in mode] for mode in modes]
        laws = signs, as_integers(charge), as_integers(moduli), symmetry
        layout = Layout._of(grid, _core.Layout.in_sectors(checked_grid(grid)._core, ranges, *laws))
        layout._packing += repr((ranges, laws))
        return layout

    @staticmethod
    def _of(grid: Grid, core: _core.Layout) -> Layout:
        layout = Layout.__new__(Layout)
        layout._adopt(grid, core)
        return layout

    @staticmethod
    def _replicated(grid: Grid, shape: Shape) -> Layout:
        return Layout(grid, shape, "[" + ",".join(["()"] * len(shape)) + "]")

    def _adopt(self, grid: Grid, core: _core.Layout) -> None:
        self._grid, self._core = grid, core
        self._shape, self._local_shape = tuple(core.shape()), tuple(core.local_shape())
        self._is_plain = not core.symmetry() and not core.has_sectors()
        self._packing = core.symmetry()

    @functools.cached_property
    def _facts(self) -> str:
        return f"{self._shape} as {self.distribution}{self._packing} on {self._grid.mesh}"

    def _has_tile_of(self, other: Layout) -> bool:
        """On this rank."""
        if self._facts == other._facts and self._grid.coordinates == other._grid.coordinates:
            return True
        return (
            self._shape == other._shape
            and all(each._is_plain and not each._core.is_partial() for each in (self, other))
            and all(
                np.array_equal(self.global_indices(mode), other.global_indices(mode))
                for mode in range(len(self._shape))
            )
        )

    @property
    def grid(self) -> Grid:
        """The grid that it is on."""
        return self._grid

    @property
    def shape(self) -> Shape:
        """Of the whole tensor."""
        return self._shape

    @property
    def local_shape(self) -> Shape:
        """Of this rank's tile, as it is stored."""
        return self._local_shape

    @property
    def distribution(self) -> str:
        """In its canonical spelling."""
        return self._core.distribution()

    @property
    def symmetry(self) -> str:
        """Empty unless it is packed."""
        return self._core.symmetry()

    def global_indices(self, mode: int) -> NDArray[np.int64]:
        """The indices of a mode that this rank holds, in the order of its tile."""
        (mode,) = as_modes(mode, len(self._shape))
        return np.frombuffer(self._core.global_indices(mode), np.int64)

    def owner(self, index: int | Iterable[int]) -> int:
        """The rank that holds an element; of replicas, the mesh's first."""
        return self._core.owner(as_integers(index))

    def __repr__(self) -> str:
        symmetry = self.symmetry and f" {self.symmetry}"
        mesh = self._grid._core.spelled_mesh()
        return f"<redist.Layout {self._shape}{symmetry} as {self.distribution} on mesh {mesh}>"


def checked_layout(layout: object) -> Layout:
    if not isinstance(layout, Layout):
        raise TypeError(f"expected a Layout, not {type(layout).__name__}")
    return layout

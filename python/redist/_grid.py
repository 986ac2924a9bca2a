"""The ranks of a communicator, as a mesh."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _core
from ._arrays import Shape
from ._mpi import checked_communicator
from ._options import mesh_text, option_text
from ._together import Together, together_on

if TYPE_CHECKING:
    from mpi4py import MPI


def _ranks_of_device_mesh(mesh: Any, size: int) -> str | list[int]:
    """One on some of PyTorch's ranks is taken to come with a communicator of just those."""
    ranks: list[int] = mesh.mesh.numpy().ravel(order="F").tolist()
    return ranks if sorted(ranks) == list(range(size)) else "row-major"


class Grid:
    """The ranks of an mpi4py communicator, arranged as a mesh. Making one is collective.

    `mesh` is its sizes, as (2, 4); its named axes, as {"x": 2, "y": 4} or "x=2,y=4"; or a mesh of
    JAX or PyTorch. By default it is that of a Cartesian communicator, or else is chosen. `ranks` is
    "column-major", "row-major", or the ranks that take the mesh's places. The default is the first,
    but the second for named axes.
    """

    def __init__(
        self,
        communicator: MPI.Intracomm | None = None,
        mesh: Any = None,
        *,
        ranks: str | Iterable[int] | None = None,
    ) -> None:
        communicator = checked_communicator(communicator)
        with together_on(communicator) as facts:
            if mesh is None and hasattr(communicator, "dims"):
                mesh, ranks = communicator.dims, "row-major" if ranks is None else ranks
            if hasattr(mesh, "mesh_dim_names") and ranks is None:
                ranks = _ranks_of_device_mesh(mesh, communicator.size)
            mesh = "" if mesh is None else mesh_text(mesh)
            ranks = "" if ranks is None else option_text(ranks)
            facts += [mesh, ranks]
        self._adopt(
            _core.Grid.make(communicator.py2f(), mesh, ranks), communicator.rank, communicator.size
        )

    def _adopt(self, core: _core.Grid, rank: int, size: int) -> None:
        self._core, self._rank, self._size = core, rank, size
        self._kept = _core.KeptStatements()
        self._line: Grid | None = None
        self._is_recording = False

    @property
    def mesh(self) -> Shape:
        """The size of each mesh mode."""
        return tuple(self._core.mesh())

    @property
    def coordinates(self) -> Shape | None:
        """This rank's place in the mesh, if it has one."""
        place = tuple(self._core.coordinates())
        return place if len(place) == len(self.mesh) else None

    def __repr__(self) -> str:
        return f"<redist.Grid {self._core.spelled_mesh()}>"

    def _together(self) -> Together:
        self._require_no_recording()
        return Together(self._core.agree)

    def _require_no_recording(self) -> None:
        """Any other call would run at once, on tensors that the statements have yet to compute."""
        if self._is_recording:
            raise ValueError(
                'a Program can only have index statements, such as C["ij"] = A["ji"]\n'
                "Make its tensors before, and sum into one of order 0."
            )

    def _of_all_ranks(self) -> Grid:
        """Collective. A grid on which every rank has a place."""
        if math.prod(self.mesh) == self._size:
            return self
        if self._line is None:
            self._line = Grid.__new__(Grid)
            self._line._adopt(self._core.line(), self._rank, self._size)
        return self._line


def checked_grid(grid: object) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(f"expected a Grid, not {type(grid).__name__}")
    return grid
